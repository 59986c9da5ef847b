import amqp from 'amqplib';
import { currentOperation } from 'reqsight';
import { instrument } from 'reqsight/amqplib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { AMQP_URL, uniqueName } from '../drivers/support.js';
import { hasServer } from '../support/requirements.js';
import { startBoth } from './support.js';

const BODY = Buffer.from('42');

describe.runIf(await hasServer('RabbitMQ', 'the tests of RabbitMQ spans'))('RabbitMQ', () => {
  async function start(queueName) {
    const { client, azure, settle } = await startBoth();
    const connection = instrument(await amqp.connect(AMQP_URL), { client });
    onTestFinished(() => connection.close());
    const channel = await connection.createConfirmChannel();
    const { queue } = await channel.assertQueue(queueName, { exclusive: true });
    const { exchange } = await channel.assertExchange(uniqueName(), 'fanout', { autoDelete: true });
    await channel.bindQueue(queue, exchange, '');
    /** Each span's name and destination, with short names for the queue and the exchange. */
    const spans = async (expected) =>
      (await settle(expected))
        .spans()
        .map(({ name, attributes }) =>
          `${name} = ${attributes['messaging.destination.name']}`
            .replaceAll(queue, 'Q')
            .replaceAll(exchange, 'X'),
        )
        .sort();
    return { azure, channel, queue, exchange, spans };
  }

  test('a destination joins the exchange, the routing key and the queue', async () => {
    const { azure, channel, queue, exchange, spans } = await start(uniqueName());
    channel.publish(exchange, 'polled', BODY);
    await channel.waitForConfirms();
    await channel.get(queue, { noAck: true });
    await channel.get(queue);
    const onMessage = ({ fields }) =>
      fields.routingKey === 'own' && currentOperation().setName('process order');
    await channel.consume(queue, onMessage, { noAck: true });
    for (const key of ['new', 'own', '', queue]) channel.publish(exchange, key, BODY);
    channel.sendToQueue(queue, BODY);
    channel.publish('', '', BODY);
    expect(await spans({ request: 5, dependency: 9 })).toEqual([
      'process Q = Q',
      'process X:Q = X:Q',
      'process X:Q = X:Q',
      'process X:new:Q = X:new:Q',
      'process order = X:own:Q',
      'publish Q = Q',
      'publish X = X',
      'publish X:Q = X:Q',
      'publish X:new = X:new',
      'publish X:own = X:own',
      'publish X:polled = X:polled',
      'publish amq.default = amq.default',
      'receive Q = Q',
      'receive X:polled:Q = X:polled:Q',
    ]);
    expect(azure.dependencies()[0].name).toBe(`publish ${exchange}`);
  });

  test("a generated queue's name stays out of span names", async () => {
    const { channel, queue, spans } = await start('');
    await channel.consume(queue, () => {}, { noAck: true });
    channel.sendToQueue(queue, BODY);
    expect(await spans({ request: 1, dependency: 1 })).toEqual([
      'process (anonymous) = Q',
      'publish (anonymous) = Q',
    ]);
  });
});
