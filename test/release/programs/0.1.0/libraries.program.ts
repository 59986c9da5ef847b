import assert from 'node:assert/strict';
import { EventEmitter } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTcpServer } from 'node:net';
import { test } from 'node:test';
import { trace } from '@opentelemetry/api';
import { Redis } from 'ioredis';
import { createPool } from 'mysql2/promise';
import { Pool } from 'pg';
import pino from 'pino';
import * as forAmqplib from 'reqsight/amqplib';
import * as forMysql from 'reqsight/mysql2';
import { bridgeOpenTelemetry } from 'reqsight/otel';
import * as forPg from 'reqsight/pg';
import { withTelemetry } from 'reqsight/pino';
import { prometheusHandler } from 'reqsight/prometheus';
import * as forRedis from 'reqsight/redis';
import { assertHas, capturedClient, listen, TRACE_ID, TRACEPARENT } from './support.js';

const job = { name: 'job', parent: { traceparent: TRACEPARENT } };

type Query = (
  server: { host: string; port: number },
  options: forPg.InstrumentOptions,
) => Promise<unknown>;
const queries: Record<string, Query> = {
  pg: (server, options) => forPg.instrument(new Pool(server), options).query("SELECT 'blue'"),
  mysql2: (server, options) =>
    forMysql.instrument(createPool(server), options).query("SELECT 'blue'"),
  redis(server, options) {
    const redis = new Redis({ ...server, retryStrategy: () => null }).on('error', () => {});
    return forRedis.instrument(redis, options).set('colour', 'blue');
  },
};

// A server that hangs up stands in for each database, since a failed query is recorded too.
for (const [name, query] of Object.entries(queries)) {
  for (const statements of ['masked', 'full', 'none'] as const) {
    test(`${name} with ${statements} statements`, async () => {
      const { client, captured } = capturedClient();
      const port = await listen(createTcpServer((socket) => socket.destroy()));
      const run = () => query({ host: '127.0.0.1', port }, { client, statements });
      await assert.rejects(client.operation(job, run));
      const call = await captured.waitFor('dependency');
      assertHas(call, { traceId: TRACE_ID, success: false });
      assert.equal(call.data?.includes('?') ?? false, statements === 'masked');
      assert.equal(call.data?.includes('blue') ?? false, statements === 'full');
    });
  }
}

/** Stands in for an amqplib channel, and hands each message straight to its consumer. */
class Channel extends EventEmitter {
  publish(_exchange: string, routingKey: string, content: Buffer, properties = {}) {
    return this.emit('message', { fields: { deliveryTag: 1, routingKey }, properties, content });
  }
  consume(_queue: string, handler: (message: unknown) => void) {
    this.on('message', handler);
  }
  ack(_message: unknown) {}
}

test('amqplib', async () => {
  const { client, captured } = capturedClient();
  const channel = forAmqplib.instrument(new Channel(), { client });
  channel.consume('orders', (message) => channel.ack(message));
  client.operation(job, () => channel.publish('', 'orders', Buffer.from('7')));
  const sent = await captured.waitFor('dependency');
  assertHas(sent, { name: 'publish orders', operationKind: 'producer', traceId: TRACE_ID });
  const handled = await captured.waitFor('request', { where: ({ name }) => name !== 'job' });
  assertHas(handled, { operationKind: 'consumer', traceId: TRACE_ID, parentId: sent.id });
});

test('pino', () => {
  const { client, captured } = capturedClient();
  const lines: unknown[] = [];
  const stream = { write: (line: string) => lines.push(JSON.parse(line)) };
  const logger = pino(withTelemetry({ name: 'orders' }, { client }), stream);
  client.operation(job, () => logger.warn({ sku: 7 }, 'low'));
  assertHas(lines, [{ name: 'orders', msg: 'low', trace_id: TRACE_ID }]);
  assertHas(captured.items('trace'), [
    { message: 'low', severity: 'warning', traceId: TRACE_ID, properties: { sku: 7 } },
  ]);
});

test('the OpenTelemetry API', async () => {
  const { client, captured } = capturedClient();
  const undo = bridgeOpenTelemetry({ client });
  client.operation(job, () => trace.getTracer('library').startSpan('render').end());
  undo();
  assertHas(await captured.waitFor('dependency'), { name: 'render', traceId: TRACE_ID });
  assert.equal(trace.getTracer('library').startSpan('after').isRecording(), false);
});

test('Prometheus', async () => {
  const { client } = capturedClient();
  const port = await listen(createServer(prometheusHandler({ client })));
  client.counter('orders').add();
  assert.match(await (await fetch(`http://127.0.0.1:${port}`)).text(), /^orders_total 1$/m);
});
