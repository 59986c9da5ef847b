import { describe, expect, test } from 'vitest';
import { call, traceIdOf, traceparentOf } from '../support/caller.js';
import { KEY, startCollector } from '../support/collector.js';
import { startApp } from '../support/frameworks.js';
import { startUpstream } from '../support/servers.js';
import { SET_UPS } from './registered.js';

const TRACE = traceIdOf(0);
const CALLER_APP = 'appId=cid-v1:2bb22222-bbbb-4ccc-8ddd-eeeeffff3333';
const ALL_HEADERS = {
  traceparent: traceparentOf(0),
  tracestate: 'shop=1',
  baggage: 'tenant=Am%C3%A9lie;ttl=5',
  'request-id': '|other.1.',
  'correlation-context': 'plan=pro, plan=trial',
};

const traceHeadersOf = ({ headers }) =>
  Object.fromEntries(Object.keys(ALL_HEADERS).map((name) => [name, headers[name]]));

/** An app that logs and calls an upstream, by default a plain one, for each request. */
async function startRelay(framework, settings, target) {
  const upstream = target ?? (await startUpstream());
  const relay = async (_req, res) => {
    app.client.trackTrace({ message: 'relaying' });
    res.end(await (await fetch(upstream.url)).text());
  };
  const app = await startApp(framework, { '/': relay, '/healthz': relay }, settings);
  return { ...app, upstream };
}

describe.each(SET_UPS)('$name', (framework) => {
  describe('header formats', () => {
    const w3c = (id) => ({ traceparent: `00-${TRACE}-${id}-01`, tracestate: 'shop=1' });
    const legacy = (id) => ({ 'request-id': id, 'correlation-context': 'plan=pro, plan=trial' });

    test.each([
      [undefined, (id) => ({ ...w3c(id), ...legacy(`|${TRACE}.${id}.`) })],
      ['w3c', w3c],
      ['hierarchical', legacy],
    ])('%s passes on its own headers and baggage', async (headerFormat, expected) => {
      const app = await startRelay(framework, { clientOptions: { headerFormat } });
      await call(app.url, { headers: ALL_HEADERS });
      const collector = await app.settle({ request: 1, dependency: 1 });
      const [[request], [dependency]] = [collector.requests(), collector.dependencies()];
      expect(request).toMatchObject({ operationId: TRACE, parentId: 'b7ad6b7169203331' });
      expect(dependency).toMatchObject({ operationId: TRACE, parentId: request.id });
      expect(traceHeadersOf(app.upstream.requests[0])).toEqual({
        baggage: ALL_HEADERS.baggage,
        ...expected(dependency.id),
      });
      expect(collector.posts[0].text).not.toMatch(/tenant|plan=/);
    });

    test.each(['both', 'w3c', 'hierarchical'])('%s links two services', async (headerFormat) => {
      const settings = { clientOptions: { headerFormat } };
      const back = await startApp(framework, { '/': (_req, res) => res.end() }, settings);
      const front = await startRelay(framework, settings, back);
      await call(front.url);
      const [dependency] = (await front.settle({ dependency: 1 })).dependencies();
      expect((await back.settle({ request: 1 })).requests()).toMatchObject([
        { operationId: dependency.operationId, parentId: dependency.id },
      ]);
    });

    test("hierarchical ids grow below the caller's", async () => {
      const app = await startRelay(framework, { clientOptions: { headerFormat: 'hierarchical' } });
      await call(app.url, { headers: { 'Request-Id': '|abc.7.' } });
      const collector = await app.settle({ request: 1 });
      const [{ id }] = collector.requests();
      expect(id).toMatch(/^\|abc\.7\.[\da-f]{8}_$/);
      expect(collector.traces()[0].parentId).toBe(id);
      expect(app.upstream.requests[0].headers['request-id']).toBe(`${id}1.`);
    });
  });

  test('continues a legacy Request-Id', async () => {
    const app = await startRelay(framework);
    const ids = [`|${TRACE}.1.`, '|aaaaaaaa-aaaa-aaaa-aaaa-aaaaaaaaaaa1.1.', '|abc.1.'];
    for (const id of ids) await call(app.url, { headers: { 'Request-Id': id } });
    const requests = (await app.settle({ request: 3 })).requests();
    expect(requests.map((item) => [item.operationId, item.properties?.ai_legacyRootId])).toEqual([
      [TRACE, undefined],
      [TRACE, 'aaaaaaaa-aaaa-aaaa-aaaa-aaaaaaaaaaa1'],
      [expect.stringMatching(/^(?!a{31})[\da-f]{32}$/), 'abc'],
    ]);
    for (const [index, { id, parentId, operationId }] of requests.entries()) {
      expect([id, parentId]).toEqual([expect.stringMatching(/^[\da-f]{16}$/), ids[index]]);
      expect(app.upstream.requests[index].headers.traceparent).toContain(operationId);
    }
  });

  test('trades application ids with a caller that sends Request-Context', async () => {
    const collector = await startCollector();
    const connectionString = `${collector.connectionString};ApplicationId=${KEY}`;
    const app = await startRelay(framework, { clientOptions: { connectionString } });
    const known = await call(app.url, { headers: { 'Request-Context': CALLER_APP } });
    const stranger = await call(app.url);
    await app.settle({ request: 2 });
    expect(known.headers['request-context']).toBe(`appId=cid-v1:${KEY}`);
    expect(stranger.headers).not.toHaveProperty('request-context');
    expect(collector.requests().map((item) => item.source)).toEqual([
      CALLER_APP.replace('appId=', ''),
      undefined,
    ]);
  });

  test('exports nothing for an ignored request that logs and calls out', async () => {
    const app = await startRelay(framework, { adapterOptions: { ignore: '/healthz' } });
    expect((await call(`${app.url}/healthz`)).body).toBe('ok');
    await call(app.url, { headers: { traceparent: traceparentOf(0) } });
    const { items } = await app.settle({ request: 1, dependency: 1 });
    expect(items.map((item) => item.operationId)).toEqual([TRACE, TRACE, TRACE]);
  });

  describe('trust', () => {
    async function expectFreshTraces(app, count) {
      const requests = (await app.settle({ request: count })).requests();
      expect(new Set([TRACE, ...requests.map((item) => item.operationId)]).size).toBe(count + 1);
      for (const [index, { operationId, parentId, source }] of requests.entries()) {
        expect([parentId, source]).toEqual([undefined, undefined]);
        expect(traceHeadersOf(app.upstream.requests[index])).toEqual({
          traceparent: expect.stringMatching(`^00-${operationId}-.{16}-03$`),
          'request-id': expect.stringContaining(operationId),
        });
      }
    }

    test('when off, takes nothing from the caller', async () => {
      const app = await startRelay(framework, { adapterOptions: { trustIncomingIds: false } });
      const traceparent = traceparentOf(0).replace(/01$/, '00');
      const headers = { ...ALL_HEADERS, traceparent, 'request-context': CALLER_APP };
      for (let round = 0; round < 10; round++) await call(app.url, { headers });
      await expectFreshTraces(app, 10);
    });

    test('when on, still refuses zero, doubled and oversized headers', async () => {
      const app = await startRelay(framework);
      const refused = [
        { traceparent: traceparentOf(0).replace(TRACE, '0'.repeat(32)) },
        { traceparent: [traceparentOf(0), traceparentOf(0)] },
        { traceparent: `01${traceparentOf(0).slice(2)}-${'x'.repeat(8000)}` },
        { 'request-id': [`|${TRACE}.1.`, `|${TRACE}.2.`] },
        { 'request-id': `|${TRACE}.${'1.'.repeat(500)}` },
        { baggage: `a=${'x'.repeat(8200)}`, 'correlation-context': `a=${'x'.repeat(1030)}` },
      ];
      for (const headers of refused) await call(app.url, { headers });
      await expectFreshTraces(app, refused.length);
    });

    test('can be decided for each request, and an async answer is a refusal', async () => {
      const answers = { inside: () => true, outside: () => false, later: async () => false };
      const trustIncomingIds = (request) =>
        answers[(request.env?.incoming ?? request).headers.from]();
      const app = await startRelay(framework, { adapterOptions: { trustIncomingIds } });
      for (const from of Object.keys(answers)) {
        await call(app.url, { headers: { from, traceparent: traceparentOf(0) } });
      }
      const requests = (await app.settle({ request: 3 })).requests();
      expect(requests.map((item) => item.operationId === TRACE)).toEqual([true, false, false]);
      expect(app.warnings).toEqual([expect.stringMatching(/trustIncomingIds.*promise/)]);
    });
  });
});
