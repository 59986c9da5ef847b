import { once } from 'node:events';
import { createRequire } from 'node:module';
import { onTestFinished } from 'vitest';

const rhea = createRequire(new URL('newest/', import.meta.url))('rhea');

const BATCH_FORMAT = 0x80013700;

/**
 * Just enough of an AMQP broker for the real Service Bus client: it accepts any
 * token, queues each message, and delivers it once. `received` holds all that was sent to it.
 */
export async function startServiceBusMock() {
  const broker = rhea.create_container({ autoaccept: false });
  broker.sasl_server_mechanisms.enable_anonymous();
  const received = [];
  const queues = new Map();
  const queueOf = (name) => queues.get(name) ?? queues.set(name, { waiting: [] }).get(name);
  let tags = 0;

  function deliver({ waiting, link }) {
    while (waiting.length > 0 && link?.is_open() && link.credit > link.unsent) {
      link.unsent++;
      process.nextTick(() => link.unsent--);
      const message_annotations = {
        'x-opt-enqueued-time': new Date(),
        'x-opt-locked-until': new Date(Date.now() + 60_000),
      };
      const id = String(tags++).padStart(16, '0');
      link.send({ ...waiting.shift(), message_id: id, message_annotations }, Buffer.from(id));
    }
  }

  broker.on('receiver_open', ({ receiver }) => {
    receiver.local.attach.max_message_size = 1_000_000;
    receiver.set_target(receiver.target);
  });
  broker.on('sender_open', ({ sender, connection }) => {
    sender.set_source(sender.source);
    sender.unsent = 0;
    if (sender.source.address === '$cbs') connection.tokenReplies = sender;
    else queueOf(sender.source.address).link = sender;
  });
  broker.on('sendable', ({ sender }) => deliver(queueOf(sender.source.address)));
  broker.on('message', ({ message, receiver, delivery, connection, format }) => {
    const { address } = receiver.target;
    if (address === 'full') return delivery.reject({ condition: 'amqp:resource-limit-exceeded' });
    delivery.accept();
    if (address === '$cbs') {
      const application_properties = { 'status-code': 202 };
      return connection.tokenReplies.send({
        correlation_id: message.message_id,
        application_properties,
      });
    }
    const sections = format === BATCH_FORMAT && rhea.message.decode(message).body.content;
    const messages = sections ? [sections].flat().map(rhea.message.decode) : [message];
    received.push(...messages);
    queueOf(address).waiting.push(...messages);
    deliver(queueOf(address));
  });
  for (const outcome of ['accepted', 'released', 'modified', 'rejected'])
    broker.on(outcome, ({ delivery }) =>
      delivery.update(true, delivery.remote_state?.described?.()),
    );
  broker.on('sender_draining', ({ sender }) => sender.set_drained(true));
  broker.on('disconnected', () => {});

  const server = broker.listen({ host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  const endpoint = `sb://127.0.0.1:${server.address().port}`;
  return {
    received,
    connectionString: `Endpoint=${endpoint};SharedAccessKeyName=a;SharedAccessKey=b;UseDevelopmentEmulator=true`,
  };
}
