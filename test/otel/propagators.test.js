import { once } from 'node:events';
import http2 from 'node:http2';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { context, propagation, ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { aiHandler } from 'reqsight/http';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { ROOT } from '../../scripts/paths.js';
import { installPeers } from '../bench/install.js';
import { call } from '../support/caller.js';
import { setEnvironment } from '../support/default-client.js';
import { listen, startUpstream } from '../support/servers.js';
import { startTracking } from '../support/tracking.js';
import { startBridge } from './support.js';

beforeAll(installPeers, 300_000);

const peer = createRequire(join(ROOT, 'test/bench/package.json'));

const [TRACE, OTHER_TRACE] = ['4bf92f3577b34da6a3ce929d0e0e4736', 'a'.repeat(32)];
const SPAN = '00f067aa0ba902b7';
const B3 = `${TRACE}-${SPAN}`;
const MULTI = { 'x-b3-traceid': TRACE, 'x-b3-spanid': SPAN };
const W3C = { traceparent: `00-${OTHER_TRACE}-${SPAN}-01`, tracestate: 'shop=1' };
const ALL = { ...W3C, b3: `${B3}-1`, baggage: 'plan=pro', 'request-id': '|abc.1.' };

const traceHeadersIn = (headers) =>
  Object.fromEntries(
    Object.entries(headers).filter(([name]) => /b3|^trace|^baggage|^request-/.test(name)),
  );

function start(propagators, options) {
  setEnvironment({ OTEL_PROPAGATORS: propagators });
  return startTracking(options);
}

/** Sends `headers` to an app that calls an upstream with the headers that `own` returns. */
async function relay(tracking, headers, { own = () => ({}), ...options } = {}) {
  const upstream = await startUpstream();
  const handler = async (req, res) =>
    res.end(await (await fetch(upstream.url, { headers: own(req) })).text());
  const app = await listen(aiHandler(handler, { client: tracking.client, ...options }));
  await call(app.url, { headers });
  const collector = await tracking.settle({ request: 1, dependency: 1 });
  const [request] = collector.requests();
  const dependency = collector.dependencies().find(({ parentId }) => parentId === request.id);
  return { request, id: dependency.id, sent: traceHeadersIn(upstream.requests[0].headers) };
}

describe.each(['b3', 'b3multi'])('%s beside the official propagator', (name) => {
  test.each([
    { b3: `${B3}-1` },
    { b3: `${B3}-0` },
    { b3: `${B3}-1-${'b'.repeat(16)}` },
    { b3: `${TRACE.slice(16)}-${SPAN}-1` },
    { b3: [`${B3}-1`, `${OTHER_TRACE}-${SPAN}-0`] },
    { ...MULTI, 'x-b3-sampled': '1' },
    { ...MULTI, 'x-b3-sampled': 'False' },
    { ...MULTI, 'x-b3-traceid': TRACE.slice(16), 'x-b3-sampled': 'true' },
    { ...MULTI, b3: `${OTHER_TRACE}-${SPAN}-1` },
    name === 'b3' ? { b3: `${B3}-d` } : { ...MULTI, 'x-b3-flags': '1' },
  ])('reads %j and sends the same', async (headers) => {
    const api = peer('@opentelemetry/api');
    const { B3Propagator, B3InjectEncoding } = peer('@opentelemetry/propagator-b3');
    const injectEncoding = B3InjectEncoding[name === 'b3' ? 'SINGLE_HEADER' : 'MULTI_HEADER'];
    const official = new B3Propagator({ injectEncoding });
    const extracted = official.extract(api.ROOT_CONTEXT, headers, api.defaultTextMapGetter);
    const caller = api.trace.getSpanContext(extracted);

    setEnvironment({ OTEL_TRACES_SAMPLER: 'parentbased_always_on' });
    const { client } = await start(name);
    client.operation({ name: 'job', parent: headers }, (job) => {
      expect(job).toMatchObject({ traceId: caller.traceId, parentId: caller.spanId });
      client.operation({ name: 'step' }, (step) => {
        const expected = {};
        const child = api.trace.setSpanContext(extracted, { ...caller, spanId: step.spanId });
        official.inject(child, expected, api.defaultTextMapSetter);
        expect(step.traceHeaders()).toEqual(expected);
      });
    });
  });
});

test.each([
  { b3: '0' },
  { b3: `${'0'.repeat(32)}-${SPAN}-1` },
  { b3: `${TRACE.slice(8)}-${SPAN}-1` },
  { b3: `${B3}-1 x` },
  { 'x-b3-traceid': TRACE },
  { ...MULTI, 'x-b3-spanid': `${SPAN}-01` },
])('%j starts a new trace', async (parent) => {
  const { client } = await start('b3');
  expect(client.operation({ name: 'job', parent }, (job) => job.parentId)).toBeUndefined();
});

describe('over HTTP', () => {
  const w3c = (traceId, id) => ({ traceparent: `00-${traceId}-${id}-01` });
  const b3 = (traceId, id) => ({ b3: `${traceId}-${id}-1` });

  test.each([
    ['tracecontext', OTHER_TRACE, (...ids) => ({ ...w3c(...ids), tracestate: 'shop=1' })],
    ['"B3, baggage,b3"', TRACE, (...ids) => ({ ...b3(...ids), baggage: 'plan=pro' })],
    ['b3multi', TRACE, (_, id) => ({ ...MULTI, 'x-b3-spanid': id, 'x-b3-sampled': '1' })],
    ['tracecontext,b3', TRACE, (...ids) => ({ ...w3c(...ids), ...b3(...ids) })],
    ['baggage', undefined, () => ({ baggage: 'plan=pro' })],
    ['none', undefined, () => ({})],
  ])('%s reads and sends only its own headers', async (propagators, traceId, expected) => {
    const tracking = await start(propagators);
    const { request, id, sent } = await relay(tracking, ALL);
    expect(request.parentId && request.operationId).toBe(traceId);
    expect(sent).toEqual(expected(traceId, id));
    expect(tracking.warnings).toEqual([]);
  });

  test.each([
    ['b3,xray', ['b3']],
    ['xray', ['baggage', 'request-id', 'traceparent', 'tracestate']],
  ])('%s warns once, and ignores the unknown name', async (propagators, names) => {
    const tracking = await start(propagators);
    expect(Object.keys((await relay(tracking, ALL)).sent).sort()).toEqual(names);
    expect(tracking.warnings).toEqual([expect.stringContaining('OTEL_PROPAGATORS names "xray"')]);
  });

  test('the headerFormat option wins', async () => {
    const { id, sent } = await relay(await start('b3', { headerFormat: 'w3c' }), ALL);
    expect(sent).toEqual({ ...W3C, ...w3c(OTHER_TRACE, id), baggage: 'plan=pro' });
  });

  const own = (req) => traceHeadersIn(req.headers);

  test("a proxy's copies of the listed headers are replaced, and others stay", async () => {
    const headers = { ...MULTI, 'x-b3-parentspanid': 'b'.repeat(16), ...W3C };
    const { id, sent } = await relay(await start('b3'), headers, { own });
    expect(sent).toEqual({ ...b3(TRACE, id), ...W3C });
  });

  test('without the variable, B3 headers are neither read nor changed', async () => {
    const { request, sent } = await relay(await start(''), { b3: ALL.b3 }, { own });
    expect([request.parentId, sent.b3]).toEqual([undefined, ALL.b3]);
  });

  test('ids of a caller that is not trusted go no further', async () => {
    const options = { own, trustIncomingIds: false };
    const { request, id, sent } = await relay(await start('b3'), { ...ALL, ...MULTI }, options);
    expect(request.operationId).not.toBe(TRACE);
    expect(sent).toEqual(b3(request.operationId, id));
  });

  test("all formats name the span in the app's own header", async () => {
    const tracking = await start('tracecontext,b3');
    const { id, sent } = await relay(tracking, {}, { own: () => b3(TRACE, SPAN) });
    expect([id, sent]).toEqual([SPAN, { ...b3(TRACE, SPAN), ...w3c(TRACE, SPAN) }]);
  });
});

test('B3 joins an HTTP/2 call to its request', async () => {
  const { client, settle } = await start('b3multi');
  const server = http2.createServer(aiHandler((_req, res) => res.end(), { client }));
  const session = http2.connect((await listen(server)).url);
  onTestFinished(() => session.destroy());
  await client.operation({ name: 'job', parent: MULTI }, () =>
    once(session.request().resume(), 'close'),
  );
  const collector = await settle({ request: 2, dependency: 1 });
  expect(collector.requests().find(({ name }) => name !== 'job')).toMatchObject({
    operationId: TRACE,
    parentId: collector.dependencies()[0].id,
  });
});

test('links are read with the propagators, but traceEnv() and a bare traceparent always work', async () => {
  const { client, settle } = await start('b3');
  const env = client.operation({ name: 'a', parent: MULTI }, (job) => job.traceEnv());
  for (const parent of [env, env.TRACEPARENT]) {
    expect(client.operation({ name: 'b', parent }, (job) => job.traceId)).toBe(TRACE);
  }
  client.operation({ name: 'batch', links: [MULTI, W3C] }, () => {});
  const { properties } = (await settle()).requests().at(-1);
  expect(JSON.parse(properties['_MS.links'])).toEqual([{ operation_Id: TRACE, id: SPAN }]);
});

test.each([
  ['b3,baggage', TRACE, (id) => ({ b3: `${TRACE}-${id}-1`, baggage: 'plan=pro' })],
  ['none', undefined, () => ({})],
])('the bridge extracts and injects with %s', async (propagators, traceId, expected) => {
  setEnvironment({ OTEL_PROPAGATORS: propagators });
  const { tracer } = await startBridge();
  const extracted = propagation.extract(ROOT_CONTEXT, ALL);
  expect(trace.getSpanContext(extracted)?.traceId).toBe(traceId);
  tracer.startActiveSpan('work', {}, extracted, (span) => {
    const sent = {};
    propagation.inject(context.active(), sent);
    expect(sent).toEqual(expected(span.spanContext().spanId));
    span.end();
  });
});
