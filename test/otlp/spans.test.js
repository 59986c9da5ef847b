import express from 'express';
import { currentOperation } from 'reqsight';
import { aiMiddleware } from 'reqsight/express';
import { describe, expect, test } from 'vitest';
import { call } from '../support/caller.js';
import { listen, signal, startUpstream } from '../support/servers.js';
import { PROTOCOLS, startBoth } from './support.js';

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const PARENT = '00f067aa0ba902b7';

describe.for(PROTOCOLS)('%s', (protocol) => {
  async function serve(addRoutes, { adapter, ...options } = {}) {
    const both = await startBoth({ ...options, otlp: { protocol } });
    const app = express().use(aiMiddleware({ ...adapter, client: both.client }));
    return { ...both, app: await listen(addRoutes(app)) };
  }
  const answerWithStatus = (app) =>
    app.all('/:status', (req, res) => res.sendStatus(Number(req.params.status)));

  test('a request and its call follow the HTTP conventions', async () => {
    const upstream = await startUpstream();
    const { app, settle } = await serve((app) =>
      app.get('/orders/:id', async (_req, res) => {
        currentOperation().setProperty('tenant', 'a');
        res.end(await (await fetch(`${upstream.url}/stock/7?sig=SECRET`)).text());
      }),
    );
    await call(`${app.url}/orders/7?page=2&code=SECRET`, {
      headers: { traceparent: `00-${TRACE}-${PARENT}-01` },
    });
    const [dependency, request] = (await settle({ request: 1, dependency: 1 })).spans();
    const common = { traceId: TRACE, failed: false, scope: { name: 'reqsight' } };
    expect(request).toMatchObject({
      ...common,
      name: 'GET /orders/:id',
      kind: 'server',
      parentSpanId: PARENT,
    });
    expect(dependency).toMatchObject({
      ...common,
      name: 'GET',
      kind: 'client',
      parentSpanId: request.spanId,
    });
    expect(upstream.requests[0].headers.traceparent).toBe(`00-${TRACE}-${dependency.spanId}-01`);
    const shared = {
      tenant: 'a',
      'http.request.method': 'GET',
      'http.response.status_code': 200,
      'server.address': '127.0.0.1',
    };
    expect(request.attributes).toEqual({
      ...shared,
      'client.address': '127.0.0.1',
      'server.port': app.port,
      'http.route': '/orders/:id',
      'url.scheme': 'http',
      'url.path': '/orders/7',
      'url.query': 'page=2&code=REDACTED',
    });
    expect(dependency.attributes).toEqual({
      ...shared,
      'server.port': upstream.port,
      'url.full': `${upstream.url}/stock/7?sig=REDACTED`,
    });
  });

  test('spans carry the trace state, and flags that tell a remote parent', async () => {
    const upstream = await startUpstream();
    const { app, client, settle } = await serve((app) =>
      app.get('/', async (_req, res) => {
        await client.operation({ name: 'step' }, async () => (await fetch(upstream.url)).text());
        client.trackDependency({ name: 'tracked' });
        res.end();
      }),
    );
    const tracestate = 'ot=th:8,vendor=x1';
    const headers = { traceparent: `00-${TRACE}-${PARENT}-00`, tracestate };
    await call(app.url, { headers });
    client.operation({ name: 'message', kind: 'consumer', parent: headers }, () => {});
    client.operation({ name: 'job' }, () => {});
    client.trackDependency({ name: 'alone' });
    const spans = (await settle({ request: 3, dependency: 4 })).spans();
    const [sampled, random, local, remote] = [0x1, 0x2, 0x100, 0x300];
    const seen = spans.map(({ name, flags, traceState }) => [name, [flags, traceState]]);
    expect(Object.fromEntries(seen)).toEqual({
      'GET /': [sampled | remote, tracestate],
      message: [sampled | remote, tracestate],
      step: [sampled | local, tracestate],
      GET: [sampled | local, tracestate],
      tracked: [sampled | local, tracestate],
      job: [sampled | random | local, undefined],
      alone: [sampled, undefined],
    });
  });

  const outcomes = (spans) => spans.map((span) => [span.failed, span.attributes['error.type']]);

  test('a 4xx is an error for the caller alone, and a 5xx for both', async () => {
    const { app, client, settle } = await serve(answerWithStatus);
    for (const status of [304, 404, 503]) {
      await client.operation({ name: 'job' }, async () => {
        await (await fetch(`${app.url}/${status}`)).text();
      });
    }
    const spans = (await settle({ request: 6, dependency: 3 })).spans();
    expect(outcomes(spans.filter(({ name }) => name === 'GET /:status'))).toEqual([
      [false, undefined],
      [false, undefined],
      [true, '503'],
    ]);
    expect(outcomes(spans.filter(({ name }) => name === 'GET'))).toEqual([
      [false, undefined],
      [true, '404'],
      [true, '503'],
    ]);
  });

  test("the app's rule for success wins over the status", async () => {
    const adapter = { success: (status) => status === 503 };
    const { app, settle } = await serve(answerWithStatus, { adapter });
    for (const status of [404, 503]) await call(`${app.url}/${status}`);
    expect(outcomes((await settle({ request: 2 })).spans())).toEqual([
      [true, '404'],
      [false, undefined],
    ]);
  });

  test('a name holds no path and no unknown method, unless the app chose it', async () => {
    const { app, settle } = await serve((app) =>
      app
        .get('/named', (_req, res) => res.end(currentOperation().setName('my name')))
        .purge('/cache', (_req, res) => res.end()),
    );
    await call(`${app.url}/nowhere/7`);
    await call(`${app.url}/named`);
    await call(`${app.url}/cache`, { method: 'PURGE' });
    const spans = (await settle({ request: 3 })).spans();
    expect(spans.map(({ name }) => name)).toEqual(['GET', 'my name', 'HTTP /cache']);
    expect(spans[2].attributes).toMatchObject({
      'http.request.method': '_OTHER',
      'http.request.method_original': 'PURGE',
    });
  });

  test('an aborted exchange claims no status, and is no error of the side that canceled', async () => {
    const arrived = signal();
    const { app, client, settle } = await serve((app) => app.get('/', () => arrived.resolve()));
    const leaving = new AbortController();
    const calling = client.operation({ name: 'job' }, () =>
      fetch(app.url, { signal: leaving.signal }).catch(() => {}),
    );
    await arrived;
    leaving.abort();
    await calling;
    const spans = (await settle({ request: 2, dependency: 1 })).spans();
    const [request, dependency] = ['GET /', 'GET'].map((name) =>
      spans.find((span) => span.name === name),
    );
    expect(outcomes([request, dependency])).toEqual([
      [true, 'aborted'],
      [false, undefined],
    ]);
    for (const { attributes } of [request, dependency]) {
      expect(attributes['http.response.status_code']).toBeUndefined();
    }
  });

  test.for([[`|${TRACE}.${PARENT}.`], [`|${TRACE}.${PARENT}`]])(
    'the Request-Id %s names the parent span',
    async ([id]) => {
      const { app, settle } = await serve(answerWithStatus);
      await call(`${app.url}/200`, { headers: { 'request-id': id } });
      expect((await settle({ request: 1 })).spans()).toMatchObject([
        { traceId: TRACE, parentSpanId: PARENT },
      ]);
    },
  );

  test('hierarchical ids still form a tree', async () => {
    const { app, client, settle } = await serve(answerWithStatus, { headerFormat: 'hierarchical' });
    await client.operation({ name: 'job' }, async () => (await fetch(`${app.url}/200`)).text());
    const spans = (await settle({ request: 2, dependency: 1 })).spans();
    const parentOf = (span) => spans.find(({ spanId }) => spanId === span.parentSpanId)?.name;
    expect(Object.fromEntries(spans.map((span) => [span.name, parentOf(span)]))).toEqual({
      job: undefined,
      GET: 'job',
      'GET /:status': 'GET',
    });
    for (const { spanId } of spans) expect(spanId).toMatch(/^[\da-f]{16}$/);
  });

  test('operations keep their kind, links and error', async () => {
    const { client, settle } = await startBoth({ otlp: { protocol } });
    const links = [{ traceId: TRACE, spanId: PARENT }];
    client.operation({ name: 'batch', kind: 'consumer', links }, () => {
      client.operation({ name: 'publish', kind: 'producer' }, () => {});
      const failing = () => JSON.parse('{');
      expect(() => client.operation({ name: 'parse' }, failing)).toThrow();
    });
    expect((await settle()).spans()).toMatchObject([
      { name: 'publish', kind: 'producer', failed: false },
      {
        name: 'parse',
        kind: 'internal',
        failed: true,
        attributes: { 'error.type': 'SyntaxError' },
      },
      { name: 'batch', kind: 'consumer', links, parentSpanId: undefined },
    ]);
  });

  test('items tracked by hand keep their fields, and their times to the nanosecond', async () => {
    const { client, settle } = await startBoth({ otlp: { protocol } });
    const timing = { time: 1_800_000_000_123, duration: 1.000001 };
    client.trackDependency({
      ...timing,
      name: 'render',
      dependencyTypeName: 'Printer',
      target: 'floor 2',
      data: 'page 1',
      resultCode: 'jam',
      success: false,
    });
    client.trackRequest({ name: 'GET /x', url: 'https://me:pw@[::1]?a=1', resultCode: 201 });
    client.trackAvailability({
      name: 'ping',
      success: false,
      runLocation: 'Oslo',
      message: 'slow',
    });
    client.trackPageView({ name: 'home', url: 'https://shop.example/', referrerUri: 'app:start' });
    const spans = (await settle()).spans();
    expect(spans[0]).toMatchObject({
      startTimeUnixNano: '1800000000123000000',
      endTimeUnixNano: '1800000000124000001',
    });
    expect(spans.map(({ failed }) => failed)).toEqual([true, false, true, false]);
    expect(spans.map(({ attributes }) => attributes)).toEqual([
      {
        'reqsight.dependency.type': 'Printer',
        'reqsight.dependency.target': 'floor 2',
        'reqsight.dependency.data': 'page 1',
        'reqsight.result_code': 'jam',
        'error.type': 'jam',
      },
      {
        'http.response.status_code': 201,
        'server.address': '::1',
        'server.port': 443,
        'url.scheme': 'https',
        'url.path': '/',
        'url.query': 'a=1',
      },
      {
        'reqsight.item_kind': 'availability',
        'reqsight.availability.location': 'Oslo',
        'reqsight.availability.message': 'slow',
      },
      {
        'reqsight.item_kind': 'pageView',
        'url.full': 'https://shop.example/',
        'reqsight.page_view.referrer': 'app:start',
      },
    ]);
  });
});
