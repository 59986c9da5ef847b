import { SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import express from 'express';
import { aiMiddleware } from 'reqsight/express';
import { expect, test } from 'vitest';
import { call } from '../support/caller.js';
import { listen } from '../support/servers.js';
import { startBridge } from './support.js';

const SCOPE = { 'otel.scope.name': 'some-library', 'otel.scope.version': '1.2.3' };
const ELSEWHERE = { traceId: '4bf92f3577b34da6a3ce929d0e0e4736', spanId: '00f067aa0ba902b7' };

test('each kind of span becomes a request or a dependency, and keeps its kind', async () => {
  const { tracer, azure, settle } = await startBridge();
  const kinds = ['internal', 'server', 'client', 'producer', 'consumer'];
  for (const name of kinds) tracer.startSpan(name, { kind: SpanKind[name.toUpperCase()] }).end();
  expect((await settle()).spans().map(({ kind }) => kind)).toEqual(kinds);
  expect(azure.requests().map(({ name }) => name)).toEqual(['server', 'consumer']);
  expect(azure.dependencies().map(({ name, type }) => [name, type])).toEqual([
    ['internal', 'InProc'],
    ['client', 'Dependency'],
    ['producer', 'Queue Message'],
  ]);
});

test('attributes, events and links stay with their own span', async () => {
  const { tracer, settle } = await startBridge();
  const options = { attributes: { rows: 2, skipped: undefined }, links: [{ context: ELSEWHERE }] };
  tracer.startActiveSpan('draft', options, (span) => {
    span.setAttribute('cached', true).setAttributes({ tags: ['a', 'b'], rows: 3 });
    span.updateName('load').addEvent('miss', { key: 'k' });
    tracer.startSpan('child').end();
    span.end();
    span.setAttribute('late', 1).addEvent('late').end();
    expect(span.isRecording()).toBe(false);
  });
  const otlp = await settle();
  const [child, load, ...more] = otlp.spans();
  expect(more).toEqual([]);
  expect(child.attributes).toEqual(SCOPE);
  expect(load).toMatchObject({ name: 'load', links: [ELSEWHERE] });
  expect(load.attributes).toEqual({ ...SCOPE, rows: 3, cached: true, tags: '["a","b"]' });
  expect(otlp.logs()).toMatchObject([
    { eventName: 'miss', spanId: load.spanId, attributes: { key: 'k' } },
  ]);
});

test('the status decides success, and an exception alone does not', async () => {
  const { tracer, settle } = await startBridge();
  const error = { code: SpanStatusCode.ERROR, message: 'no stock' };
  tracer.startSpan('failed').setStatus(error).setStatus({ code: SpanStatusCode.UNSET }).end();
  tracer.startSpan('overruled').setStatus(error).setStatus({ code: SpanStatusCode.OK }).end();
  tracer.startSpan('final').setStatus({ code: SpanStatusCode.OK }).setStatus(error).end();
  const handled = tracer.startSpan('handled');
  handled.recordException(new RangeError('too far'));
  handled.end();
  const otlp = await settle();
  expect(otlp.spans().map(({ failed, status }) => [failed, status?.message])).toEqual([
    [true, 'no stock'],
    [false, undefined],
    [false, undefined],
    [false, undefined],
  ]);
  expect(otlp.logs()).toMatchObject([
    { spanId: handled.spanContext().spanId, attributes: { 'exception.type': 'RangeError' } },
  ]);
});

test('an error that a library records and rethrows is one exception', async () => {
  const { client, tracer, azure, settle } = await startBridge();
  const work = () =>
    tracer.startActiveSpan('query', (span) => {
      const error = new Error('lost');
      span.recordException(error);
      span.end();
      throw error;
    });
  expect(() => client.operation({ name: 'job' }, work)).toThrow('lost');
  await settle();
  expect(azure.exceptions()).toHaveLength(1);
});

test('times may be dates, milliseconds, pairs or readings of performance.now()', async () => {
  const { tracer, settle } = await startBridge();
  const start = 1_800_000_000_000;
  tracer.startSpan('date', { startTime: new Date(start) }).end(start + 5);
  tracer.startSpan('pair', { startTime: [start / 1000, 0] }).end([start / 1000, 5e6]);
  tracer.startSpan('backwards', { startTime: start }).end(start - 5);
  const before = Date.now();
  tracer.startSpan('reading', { startTime: performance.now() }).end();
  const [date, pair, backwards, reading] = (await settle()).spans();
  const stated = { startTimeUnixNano: `${start}000000`, durationMs: 5 };
  expect([date, pair, backwards]).toMatchObject([stated, stated, { ...stated, durationMs: 0 }]);
  expect(Math.abs(reading.startTimeUnixNano / 1e6 - before)).toBeLessThan(30_000);
});

const { CLIENT, SERVER, PRODUCER, CONSUMER } = SpanKind;
const HTTP_CALL = { type: 'Http', target: 'a.example:81', resultCode: '404', success: false };
const QUERY = { type: 'postgresql', target: 'db:5432|shop', data: 'SELECT 1', success: true };

test.for([
  [
    'an HTTP call',
    CLIENT,
    {
      'http.request.method': 'GET',
      'url.full': 'http://a.example:81/x?sig=SECRET',
      'http.response.status_code': 404,
    },
    { ...HTTP_CALL, data: 'http://a.example:81/x?sig=REDACTED' },
  ],
  [
    'an HTTP call in the older names',
    CLIENT,
    { 'http.method': 'GET', 'http.url': 'http://a.example:81/x', 'http.status_code': 404 },
    HTTP_CALL,
  ],
  [
    'an HTTP request',
    SERVER,
    {
      'http.request.method': 'GET',
      'server.address': 'shop',
      'url.scheme': 'https',
      'url.path': '/x',
      'url.query': 'code=SECRET',
      'http.response.status_code': 500,
    },
    { url: 'https://shop/x?code=REDACTED', responseCode: '500', success: false },
  ],
  [
    'a query',
    CLIENT,
    {
      'db.system.name': 'postgresql',
      'db.namespace': 'shop',
      'db.query.text': 'SELECT 1',
      'server.address': 'db',
      'server.port': 5432,
    },
    QUERY,
  ],
  [
    'a query in the older names',
    CLIENT,
    {
      'db.system': 'postgresql',
      'db.name': 'shop',
      'db.statement': 'SELECT 1',
      'net.peer.name': 'db',
      'net.peer.port': 5432,
    },
    QUERY,
  ],
  [
    'a publish',
    PRODUCER,
    { 'messaging.system': 'kafka', 'messaging.destination.name': 'orders', 'server.address': 'k' },
    { type: 'Queue Message', target: 'k/orders' },
  ],
  [
    'a consumed message',
    CONSUMER,
    { 'messaging.system': 'kafka', 'messaging.destination.name': 'orders' },
    { baseType: 'RequestData', source: 'orders' },
  ],
  [
    'a remote procedure',
    CLIENT,
    { 'rpc.system': 'grpc', 'server.address': '::1', 'server.port': 50, 'error.type': 'gone' },
    { type: 'GRPC', target: '[::1]:50', success: false },
  ],
])('the attributes of %s fill the item', async ([, kind, attributes, expected]) => {
  const { tracer, azure, settle } = await startBridge();
  tracer.startSpan('work', { kind, attributes }).end();
  const otlp = await settle();
  expect(azure.items).toMatchObject([{ name: 'work', ...expected }]);
  expect(azure.posts[0].text + otlp.posts[0].bytes).not.toContain('SECRET');
  const masked = JSON.parse(JSON.stringify(attributes).replace('SECRET', 'REDACTED'));
  expect(otlp.spans()[0].attributes).toMatchObject(masked);
});

test('over OTLP, an attribute that fills a field shows what a hook leaves of that field', async () => {
  const hook = (item) => {
    item.data &&= item.data.replace('PRIVATE', '?');
    item.url &&= item.url.replace('PRIVATE', 'x');
    item.context = {};
  };
  const { tracer, azure, settle } = await startBridge({ hooks: [hook] });
  const query = { 'db.system': 'mssql', 'db.statement': 'SELECT PRIVATE WHERE token=@1' };
  const request = {
    'http.method': 'GET',
    'http.url': 'http://a/PRIVATE',
    'http.target': '/PRIVATE',
  };
  const caller = { 'enduser.id': 'PRIVATE', 'http.client_ip': '192.0.2.1' };
  tracer.startSpan('query', { kind: CLIENT, attributes: query }).end();
  tracer.startSpan('request', { kind: SERVER, attributes: { ...request, ...caller } }).end();
  const otlp = await settle();
  expect(otlp.spans().map(({ attributes }) => attributes)).toMatchObject([
    { 'db.system': 'mssql', 'db.statement': 'SELECT ? WHERE token=@1' },
    { 'http.method': 'GET', 'http.url': 'http://a/x', 'http.target': '/x' },
  ]);
  expect(azure.posts[0].text + otlp.posts[0].bytes).not.toMatch(/PRIVATE|192\.0\.2\.1/);
});

test("a model's input is cut at 256 KB, and other long values at 8,192 characters", async () => {
  const { tracer, azure, settle } = await startBridge();
  const text = 'é '.repeat(100_000);
  tracer.startSpan('chat', { attributes: { 'gen_ai.input.messages': text, notes: text } }).end();
  tracer.startSpan('next').end();
  const [span] = (await settle()).spans();
  const [{ properties }, next] = azure.dependencies();
  expect(Buffer.byteLength(properties['gen_ai.input.messages'])).toBeGreaterThan(262_130);
  expect(Buffer.byteLength(properties['gen_ai.input.messages'])).toBeLessThanOrEqual(262_144);
  expect([properties.notes.length, next.name]).toEqual([8192, 'next']);
  expect(span.attributes['gen_ai.input.messages']).toBe(text);
});

test('an exception event keeps a stack that has no readable frames', async () => {
  const { tracer, azure, settle } = await startBridge();
  const stack = { 'exception.stacktrace': 'File "job.py", line 3' };
  tracer
    .startSpan('run')
    .addEvent('exception', { 'exception.type': 'KeyError', ...stack })
    .end();
  await settle();
  expect(azure.exceptions()).toMatchObject([
    { exceptions: [{ typeName: 'KeyError' }], properties: stack },
  ]);
});

test("a library can describe a request's span, but not end it", async () => {
  const { client, azure, settle } = await startBridge();
  const app = express().use(aiMiddleware({ client }));
  app.get('/graphql', (_req, res) => {
    const span = trace.getActiveSpan();
    span.updateName('query Cart').setAttribute('graphql.operation.type', 'query');
    span.setAttribute('enduser.id', 'u-1');
    span.addLink({ context: ELSEWHERE }).setStatus({ code: SpanStatusCode.ERROR }).end();
    client.trackEvent({ name: 'after' });
    res.sendStatus(202);
  });
  await call(`${(await listen(app)).url}/graphql`);
  const otlp = await settle({ request: 1 });
  expect(azure.requests()).toMatchObject([
    { responseCode: '202', success: false, tags: { 'ai.user.authUserId': 'u-1' } },
  ]);
  expect(otlp.spans()).toMatchObject([
    { name: 'query Cart', links: [ELSEWHERE], attributes: { 'graphql.operation.type': 'query' } },
  ]);
  expect(otlp.logs()[0].attributes).not.toHaveProperty(['graphql.operation.type']);
});

test('wrong arguments throw nothing into the library', async () => {
  const { tracer, settle } = await startBridge();
  const cycle = {};
  cycle.self = cycle;
  for (const odd of [undefined, null, 7, 'text', [null], cycle, Symbol('odd')]) {
    const span = tracer.startSpan(odd, { kind: odd, attributes: odd, links: odd, startTime: odd });
    span.setAttribute('key', odd).setAttributes(odd).addEvent(odd, odd, odd);
    span.addLink(odd).addLinks(odd).setStatus(odd).updateName(odd).recordException(odd, odd);
    span.end(odd);
  }
  expect((await settle()).spans()).toHaveLength(7);
});
