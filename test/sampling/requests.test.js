import { once } from 'node:events';
import { Agent } from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { currentOperation } from 'reqsight';
import { describe, expect, onTestFinished, test } from 'vitest';
import { call, open } from '../support/caller.js';
import { FRAMEWORKS, startApp } from '../support/frameworks.js';
import { signal, startUpstream } from '../support/servers.js';
import { startTracking } from '../support/tracking.js';
import { headersOf, rates, SCORING, seededId } from './support.js';

const flagsAt = (upstream) => upstream.requests.map(({ headers }) => headers.traceparent.slice(-2));

/** Each route logs and calls the upstream. `/fail` then throws, and `/caught` records an error first. */
async function startService(framework, clientOptions, settings = {}) {
  const upstream = await startUpstream();
  const work = async () => {
    app.client.trackTrace({ message: 'line' });
    await (await fetch(upstream.url)).text();
  };
  const routes = {
    '/quick': (_req, res) => res.end(),
    '/orders/:id': (_req, res) => work().then(() => res.end()),
    '/fail': () => work().then(() => Promise.reject(new Error('boom'))),
    '/caught': (_req, res) => {
      app.client.trackException({ exception: new Error('caught') });
      return work().then(() => res.end());
    },
  };
  const app = await startApp(framework, routes, { clientOptions, ...settings });
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  const get = (path, traceId, flags) =>
    call(app.url + path, { agent, headers: traceId && headersOf(traceId, flags) });
  return { ...app, upstream, get };
}

describe.each(FRAMEWORKS)('$name', (framework) => {
  test('at 1%, the 10 of 1,000 requests that throw arrive whole at weight 1', async () => {
    const { get, settle } = await startService(framework, { sampling: { percent: 1 } });
    for (let n = 0; n < 1000; n++) await get(n % 100 === 0 ? '/fail' : '/quick', seededId(n));
    const { items } = await settle({ request: 1000 });
    for (let n = 0; n < 1000; n += 100) {
      const own = items.filter((item) => item.operationId === seededId(n));
      expect(rates(own)).toEqual(['GET /@100', 'GET /fail@100', 'boom@100', 'line@100']);
    }
    const others = items.filter((item) => item.operationName === 'GET /quick');
    expect(new Set(rates(others))).toEqual(new Set(['GET /quick@1']));
    expect(others.length).toBeLessThan(25);
  });

  test("a route's rate covers what middleware logged before the route matched", async () => {
    const sampling = { percent: 10, routes: { '/orders/:id': 50 } };
    const before = () => service.client.trackTrace({ message: 'early' });
    const service = await startService(framework, { sampling }, { before });
    for (const path of ['/orders/7', '/quick']) await service.get(path, SCORING[33]);
    const { items } = await service.settle({ request: 2 });
    expect(rates(items)).toEqual(['GET /@50', 'GET /orders/:id@50', 'early@50', 'line@50']);
    expect(flagsAt(service.upstream)).toEqual(['01']);
  });

  test('an ignored request exports nothing, even if it fails', async () => {
    const settings = { adapterOptions: { ignore: '/fail' } };
    const { get, settle } = await startService(framework, { sampling: { percent: 50 } }, settings);
    for (const path of ['/fail', '/quick']) await get(path, SCORING[2]);
    expect(rates((await settle({ request: 1 })).items)).toEqual(['GET /quick@50']);
  });
});

const [, express] = FRAMEWORKS;

test('unmatched requests fail, and so are kept unless a rule says otherwise', async () => {
  const { client, get, settle } = await startService(express, { sampling: { percent: 10 } });
  await get('/scan', SCORING[99]);
  await settle({ request: 1 });
  client.update({ sampling: { percent: 10, routes: { '(unmatched)': { keepFailures: false } } } });
  for (const score of [2, 99]) await get('/scan', SCORING[score]);
  const { items } = await settle({ request: 3 });
  expect(rates(items)).toEqual(['GET (unmatched)@10', 'GET (unmatched)@100']);
});

describe('the sampled flag', () => {
  test("follows this service's decision, not the caller's", async () => {
    const { get, upstream } = await startService(express, { sampling: { percent: 10 } });
    await get('/orders/1', SCORING[2], '00');
    await get('/orders/1', SCORING[99], '01');
    await get('/orders/1', SCORING[99], '03');
    expect(flagsAt(upstream)).toEqual(['01', '00', '02']);
  });

  test('is set once an exception has made the request certain to be kept', async () => {
    const { get, settle, upstream } = await startService(express, { sampling: { percent: 10 } });
    await get('/caught', SCORING[99]);
    expect(flagsAt(upstream)).toEqual(['01']);
    expect((await settle({ request: 1 })).items).toHaveLength(4);
  });

  test('with trust off, comes from a fresh trace and local rules', async () => {
    const settings = { adapterOptions: { trustIncomingIds: false } };
    const service = await startService(express, { sampling: { percent: 50 } }, settings);
    for (let n = 0; n < 40; n++) await service.get('/orders/1', SCORING[99], '00');
    const sent = service.upstream.requests.map(({ headers }) => headers.traceparent.split('-'));
    const flagged = sent.filter((parts) => parts[3] === '03').map((parts) => parts[1]);
    const kept = (await service.settle({ request: 40 })).requests();
    expect(kept.map((item) => item.operationId)).toEqual(flagged);
    expect(new Set(flagsAt(service.upstream))).toEqual(new Set(['02', '03']));
  });

  test('is true of calls outside any operation, at an adapting rate too', async () => {
    const upstream = await startUpstream();
    const options = { outgoing: true, sampling: { maxPerSecond: 0.1 } };
    const { settle } = await startTracking(options);
    for (let n = 0; n < 60; n++) await (await fetch(upstream.url)).text();
    const sent = upstream.requests.map(({ headers }) => headers.traceparent.split('-'));
    const flagged = sent.filter((parts) => parts[3] === '03').map((parts) => parts[1]);
    const kept = (await settle({ dependency: 60 })).dependencies();
    expect(kept.map((item) => item.operationId)).toEqual(flagged);
    expect(flagged.length).toBeLessThan(50);
  });

  test('is in the headers and the environment that an operation hands out', async () => {
    const { client } = await startTracking({ sampling: { percent: 10 } });
    const flags = [];
    client.operation({ name: 'job', operationId: SCORING[99] }, (job) => {
      flags.push(job.traceHeaders().traceparent, job.traceEnv().TRACEPARENT);
      client.trackException({ exception: new Error('boom') });
      flags.push(job.traceHeaders().traceparent, job.traceEnv().TRACEPARENT);
    });
    expect(flags.map((header) => header.slice(-2))).toEqual(['00', '00', '01', '01']);
  });

  test("of a disabled client is the caller's, and clear on its own traces", async () => {
    const { get, upstream } = await startService(express, { enabled: false });
    for (const flags of ['00', '01']) await get('/orders/1', SCORING[2], flags);
    await get('/orders/1');
    expect(flagsAt(upstream)).toEqual(['00', '01', '02']);
  });
});

test.each([
  ['off', false, 100_000],
  ['on', { percent: 10, keepSlowerThanMs: false }, 0],
])(
  'with sampling %s, an event stream of 100,000 items holds no more than a bound',
  async (_name, sampling, exported) => {
    const emitted = signal();
    const heaps = [];
    const stream = async (_req, res) => {
      res.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: 1\n\n');
      for (let n = 1; n <= 50_000; n++) {
        app.client.trackTrace({ message: `line ${n}` });
        app.client.trackDependency({ name: 'poll', duration: 1 });
        if (n % 1000 === 0) await nextTurn();
        if (n % 25_000 !== 0) continue;
        await app.client.flush({ timeoutMs: 20_000 });
        app.collector.posts.length = 0;
        globalThis.gc();
        heaps.push(process.memoryUsage().heapUsed);
      }
      emitted.resolve(currentOperation());
    };
    const app = await startApp(express, { '/events': stream }, { clientOptions: { sampling } });
    app.collector.respond = ({ items, res, accept }) => {
      accept(items.filter((item) => item.baseType === 'RequestData'));
      res.end('{}');
    };
    const request = open(`${app.url}/events`, { headers: headersOf(SCORING[99]) }).end();
    const [response] = await once(request, 'response');
    const operation = await emitted;
    expect(heaps[1] - heaps[0]).toBeLessThan(5e6);
    expect(app.client.stats()).toMatchObject({ sent: exported, waiting: sampling ? 1000 : 0 });
    // As a success, the stream would be sampled out.
    operation.setResult({ success: false });
    response.destroy();
    expect((await app.settle({ request: 1 })).requests()).toMatchObject([{ id: operation.spanId }]);
  },
);
