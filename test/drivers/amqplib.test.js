import { once } from 'node:events';
import { promisify } from 'node:util';
import amqp from 'amqplib';
import amqpCallbacks from 'amqplib/callback_api';
import express from 'express';
import { currentOperation } from 'reqsight';
import { instrument } from 'reqsight/amqplib';
import { aiMiddleware } from 'reqsight/express';
import { describe, expect, onTestFinished, test } from 'vitest';
import { runScript } from '../support/child.js';
import { setEnvironment } from '../support/default-client.js';
import { gathering } from '../support/gathering.js';
import { hasServer } from '../support/requirements.js';
import { listen, signal, startUpstream } from '../support/servers.js';
import {
  AMQP_URL,
  MARKER,
  operationInCallback,
  startDriverTracking,
  uniqueName,
} from './support.js';

const BODY = Buffer.from(MARKER);
const TRACE_ID = '4bf92f3577b34da6a3ce929d0e0e4736';
const SPAN_ID = '00f067aa0ba902b7';
const traceparent = `00-${TRACE_ID}-${SPAN_ID}-01`;

/** `channel` is instrumented through its connection. `plain` is not, and owns the queue. */
async function start(connectOptions) {
  const tracking = await startDriverTracking();
  const other = await amqp.connect(AMQP_URL);
  const plain = await other.createChannel();
  const { queue } = await plain.assertQueue(uniqueName(), { expires: 60_000 });
  const connection = instrument(await amqp.connect(AMQP_URL, connectOptions), {
    client: tracking.client,
  });
  onTestFinished(async () => {
    await connection.close();
    await plain.deleteQueue(queue);
    await other.close();
  });
  const results = async (count) =>
    (await tracking.settle({ request: count }))
      .requests()
      .map((item) => [item.success, item.responseCode]);
  return {
    ...tracking,
    connection,
    channel: await connection.createChannel(),
    plain,
    queue,
    results,
  };
}

function nextMessage(channel, queue) {
  return new Promise((resolve) => channel.consume(queue, resolve, { noAck: true }));
}

describe.runIf(await hasServer('RabbitMQ', 'the amqplib tests'))('amqplib', () => {
  test('each message is a request, child of its publish and parent of its own work', async () => {
    const { client, connection, channel, queue, settle, exportedText } = await start();
    expect(instrument(connection, { client })).toBe(connection);
    instrument(channel, { client });
    const allInside = gathering(10);
    await channel.consume(queue, async (message) => {
      await allInside();
      client.trackEvent({ name: message.properties.messageId });
      channel.ack(message);
    });
    for (let index = 0; index < 10; index++) {
      const name = `job ${index}`;
      client.operation({ name }, () => channel.sendToQueue(queue, BODY, { messageId: name }));
    }
    const collector = await settle({ request: 20 });
    const childOf = ({ id }) => {
      const children = collector.items.filter((item) => item.parentId === id);
      expect(children).toHaveLength(1);
      return children[0];
    };
    const jobs = collector.requests().filter((item) => item.name.startsWith('job'));
    expect(jobs).toHaveLength(10);
    for (const job of jobs) {
      const { operationId, name } = job;
      const address = `127.0.0.1/${queue}`;
      const publish = childOf(job);
      const processing = childOf(publish);
      expect(publish).toMatchObject({
        name: `publish ${queue}`,
        type: 'Queue Message',
        target: address,
      });
      expect(processing).toMatchObject({
        name: `process ${queue}`,
        source: address,
        success: true,
        operationId,
      });
      expect(processing.measurements.timeSinceEnqueued).toBeGreaterThanOrEqual(0);
      expect(childOf(processing)).toMatchObject({ name, operationName: `process ${queue}` });
    }
    expect(await exportedText()).not.toContain(MARKER);
  });

  test('OTEL_PROPAGATORS chooses the headers that join a message to its trace', async () => {
    setEnvironment({ OTEL_PROPAGATORS: 'b3' });
    const { channel, queue, settle } = await start();
    const forwarded = { 'X-B3-TraceId': TRACE_ID, 'X-B3-SpanId': SPAN_ID };
    channel.sendToQueue(queue, BODY, { headers: forwarded });
    const { headers } = (await nextMessage(channel, queue)).properties;
    const collector = await settle({ request: 1 });
    const [{ operationId, id }] = collector.dependencies();
    expect(headers).toEqual({
      b3: `${operationId}-${id}-1`,
      'x-published-at-ms': expect.any(Number),
    });
    expect(collector.requests()).toMatchObject([{ operationId, parentId: id }]);
  });

  test('a consumer registered during a request takes nothing from it', async () => {
    const { client, connection, plain, queue, settle } = await start();
    const upstream = await startUpstream();
    const app = express().use(aiMiddleware({ client }));
    app.get('/', async (_req, res) => {
      currentOperation().setProperty('tenant', 'a');
      const channel = await connection.createChannel();
      await channel.consume(queue, () => fetch(upstream.url).then((reply) => reply.text()), {
        noAck: true,
      });
      res.end();
    });
    await fetch((await listen(app)).url);
    plain.sendToQueue(queue, BODY, { headers: { traceparent } });
    plain.sendToQueue(queue, BODY);
    const collector = await settle({ request: 3, dependency: 3 });
    const [request, ...messages] = collector.requests();
    const continued = messages.find((item) => item.operationId === TRACE_ID);
    const fresh = messages.find((item) => item !== continued);
    expect(continued.parentId).toBe(SPAN_ID);
    expect(fresh.parentId).toBeUndefined();
    expect(fresh.operationId).not.toBe(request.operationId);
    for (const { id, properties } of messages) {
      expect(properties?.tenant).toBeUndefined();
      expect(collector.dependencies().filter((item) => item.parentId === id)).toHaveLength(1);
    }
  });

  test("the app's options and headers are kept, and not changed", async () => {
    const { channel, plain, queue, dependencies } = await start();
    const own = {
      'Request-Id': 'order-7',
      baggage: 'a=1',
      TraceParent: traceparent,
      tracestate: 'old=1',
    };
    const options = Object.freeze({ priority: 3, headers: Object.freeze(own) });
    expect(channel.sendToQueue(queue, BODY, options)).toBe(true);
    const { properties } = await nextMessage(plain, queue);
    const [item] = await dependencies();
    expect(properties.priority).toBe(3);
    expect(properties.headers).toEqual({
      'Request-Id': 'order-7',
      baggage: 'a=1',
      traceparent: expect.stringContaining(`${item.operationId}-${item.id}`),
      'x-published-at-ms': expect.any(Number),
    });
    expect(item.properties['_MS.links']).toContain(TRACE_ID);
  });

  test('an ignored request adds no headers and no item', async () => {
    const { client, channel, plain, queue, items } = await start();
    const app = express().use(aiMiddleware({ client, ignore: () => true }));
    app.get('/', (_req, res) => res.json(channel.sendToQueue(queue, BODY)));
    await fetch((await listen(app)).url);
    expect((await nextMessage(plain, queue)).properties.headers).toEqual({});
    expect(items.filter((item) => item.type === 'Queue Message')).toEqual([]);
  });

  test('names hold no routing key and no name that the broker made up', async () => {
    const { channel, queue, dependencies, settle } = await start();
    await channel.assertExchange(queue, 'topic', { autoDelete: true, durable: false });
    const temporary = await channel.assertQueue('', { exclusive: true });
    await channel.bindQueue(temporary.queue, queue, '#');
    await channel.consume(temporary.queue, () => {}, { noAck: true });
    channel.publish(queue, 'order.7', BODY);
    channel.sendToQueue(temporary.queue, BODY);
    const collector = await settle({ request: 2 });
    expect(collector.requests().map((item) => item.name)).toEqual(
      Array(2).fill('process (anonymous)'),
    );
    expect((await dependencies()).map((item) => [item.name, item.data])).toEqual([
      [`publish ${queue}`, 'order.7'],
      ['publish (anonymous)', undefined],
    ]);
  });

  test.for([
    ['a timestamp in seconds', (then) => ({ timestamp: Math.floor(then / 1000) })],
    ['a timestamp in milliseconds', (then) => ({ timestamp: then })],
    ["RabbitMQ's own header", (then) => ({ headers: { timestamp_in_ms: then } })],
  ])('time in the queue is read from %s', async ([, stamp]) => {
    const { channel, plain, queue, settle } = await start();
    const HOUR = 3_600_000;
    plain.sendToQueue(queue, BODY, stamp(Date.now() - HOUR));
    plain.sendToQueue(queue, BODY, stamp(Date.now() + HOUR));
    plain.sendToQueue(queue, BODY, { headers: { 'x-published-at-ms': 'soon', traceparent: [7] } });
    await channel.consume(queue, () => {}, { noAck: true });
    const waits = (await settle({ request: 3 }))
      .requests()
      .map((item) => item.measurements?.timeSinceEnqueued);
    expect(waits[0] / HOUR).toBeCloseTo(1, 1);
    expect(waits.slice(1)).toEqual([0, undefined]);
  });

  const OK = [true, '0'];
  const NACK = [false, 'nack'];
  const CLOSED = [false, 'closed'];
  test.for([
    [
      'ack up to one, then nack',
      (on, [, b, c]) => [on.ack(b, true), on.nack(c, false, false)],
      [OK, OK, NACK],
    ],
    [
      'nack up to one, then ackAll',
      (on, [, b]) => [on.nack(b, true, false), on.ackAll()],
      [NACK, NACK, OK],
    ],
    [
      'reject, then nackAll',
      (on, [a]) => [on.reject(a, false), on.nackAll(false)],
      [[false, 'reject'], NACK, NACK],
    ],
    ['ack, then close', (on, [a]) => [on.ack(a), on.close()], [OK, CLOSED, CLOSED]],
    ['recover', (on) => [on.recover()], Array(3).fill([false, 'recover'])],
  ])('a message lasts until it is answered: %s', async ([, answer, expected]) => {
    const { channel, plain, queue, items, results } = await start();
    const messages = [];
    const arrive = gathering(3);
    const { consumerTag } = await channel.consume(queue, (message) => {
      messages.push(message);
      arrive();
    });
    for (let count = 0; count < 3; count++) plain.sendToQueue(queue, BODY);
    await arrive.done;
    await channel.cancel(consumerTag);
    expect(items).toEqual([]);
    await Promise.all(answer(channel, messages));
    expect(await results(3)).toEqual(expected);
  });

  test('a throw fails the message, and closes the channel as it would have', async () => {
    const { channel, plain, queue, results, collector } = await start();
    await channel.consume(queue, () => {
      throw new TypeError('boom');
    });
    plain.sendToQueue(queue, BODY);
    expect(await once(channel, 'error')).toMatchObject([{ message: 'boom' }]);
    expect(await results(1)).toEqual([[false, '1']]);
    expect(collector.exceptions()).toMatchObject([{ parentId: collector.requests()[0].id }]);
  });

  test('a rejection fails the message even after an ack, and stays unhandled', async () => {
    const { plain, queue, collector } = await start();
    plain.sendToQueue(queue, BODY);
    const { stdout } = await runScript(
      `import amqp from 'amqplib';
      import { getClient } from 'reqsight';
      import { instrument } from 'reqsight/amqplib';
      const connection = await amqp.connect('${AMQP_URL}');
      const channel = instrument(await connection.createChannel());
      process.on('unhandledRejection', async (error) => {
        console.log(error.message);
        await getClient().flush();
        await connection.close();
      });
      await channel.consume('${queue}', async (message) => {
        await channel.ack(message);
        throw new Error('late');
      });`,
      { env: { APPLICATIONINSIGHTS_CONNECTION_STRING: collector.connectionString } },
    );
    expect(stdout).toBe('late\n');
    expect(collector.requests()).toMatchObject([{ success: false }]);
    expect(collector.exceptions()).toHaveLength(1);
  });

  test('a consumer that the broker cancels gets null, and no item', async () => {
    const { channel, plain, queue, items } = await start();
    const cancelled = signal();
    await channel.consume(queue, cancelled.resolve);
    await plain.deleteQueue(queue);
    expect([await cancelled, items]).toEqual([null, []]);
  });

  test('on a confirm channel, a publish lasts until the broker answers', async () => {
    const { connection, client, queue, items, dependencies } = await start({ recovery: true });
    const channel = (await connection.createConfirmChannel()).on('error', () => {});
    await client.operation({ name: 'job' }, async (operation) => {
      const confirmed = operationInCallback((done) => channel.sendToQueue(queue, BODY, {}, done));
      expect(items).toEqual([]);
      expect(await confirmed).toBe(operation);
    });
    channel.publish(uniqueName(), '', BODY);
    await expect(channel.waitForConfirms()).rejects.toThrow('channel closed');
    expect(() => channel.sendToQueue(queue, BODY)).toThrow('Channel closed');
    expect((await dependencies()).map((item) => item.resultCode)).toEqual([
      '0',
      'Error',
      'IllegalOperationError',
    ]);
  });

  test('the connection that recovery hands to `setup` is tracked, with headers sent as bytes', async () => {
    const { client, plain, queue, settle } = await start();
    const setup = async (model) => {
      const channel = await instrument(model, { client }).createChannel();
      await channel.consume(queue, (message) => channel.ack(message));
    };
    const connection = await amqp.connect(AMQP_URL, { recovery: { setup } });
    onTestFinished(() => connection.close());
    plain.sendToQueue(queue, BODY, { headers: { traceparent: Buffer.from(traceparent) } });
    expect((await settle({ request: 1 })).requests()).toMatchObject([
      { operationId: TRACE_ID, parentId: SPAN_ID },
    ]);
  });

  test('get() is a dependency that links to the publish', async () => {
    const { connection, queue, dependencies } = await start();
    const channel = await connection.createConfirmChannel();
    expect(await channel.get(queue)).toBe(false);
    channel.sendToQueue(queue, BODY);
    await channel.waitForConfirms();
    expect((await channel.get(queue, { noAck: true })).content).toEqual(BODY);
    const [empty, publish, full] = await dependencies();
    expect([empty.name, full.name]).toEqual(Array(2).fill(`receive ${queue}`));
    expect(full.properties['_MS.links']).toContain(publish.id);
  });

  test('the callback API is tracked, and keeps the context', async () => {
    const { client, queue, settle } = await start();
    const connection = instrument(await promisify(amqpCallbacks.connect)(AMQP_URL, {}), { client });
    onTestFinished(() => promisify(connection.close).call(connection));
    await client.operation({ name: 'job' }, async (operation) => {
      const seen = await operationInCallback((done) =>
        connection.createChannel((_error, channel) =>
          channel.checkQueue(queue, () =>
            channel.get(queue, {}, () => {
              channel.sendToQueue(queue, BODY);
              channel.consume(queue, (message) => channel.ack(message), {}, done);
            }),
          ),
        ),
      );
      expect(seen).toBe(operation);
    });
    const collector = await settle({ request: 2 });
    const named = (name) => collector.items.find((item) => item.name === name);
    expect(named(`receive ${queue}`).parentId).toBe(named('job').id);
    expect(named(`publish ${queue}`).parentId).toBe(named('job').id);
    expect(named(`process ${queue}`).parentId).toBe(named(`publish ${queue}`).id);
  });
});
