import { expect, test } from 'vitest';
import {
  dependency,
  envelope,
  event,
  exception,
  largeTrace,
  log,
  metric,
  request,
  traceIdOf,
} from './envelopes.js';
import { ask, startViewer, viewerWith } from './support.js';

const START = Math.floor(Date.now() / 60_000) * 60_000 - 600_000;
const inOrder = (envelopes) =>
  envelopes.map((one, index) => ({ ...one, time: new Date(START + index * 1000).toISOString() }));

test('search by text, role, status, duration, time, property and trace id', async () => {
  const [a, b] = [traceIdOf(0xaaaa), traceIdOf(0xbbbb)];
  const viewer = await viewerWith(
    inOrder([
      request({ name: 'list', trace: a, properties: { tenant: 'acme' }, url: '/list?page=2' }),
      request({ name: 'pay', trace: b, code: 503, ms: 1500, properties: { tenant: 'acme corp' } }),
      request({ name: 'find', role: 'stock', code: 404, ms: 200 }),
      log('Café is Out of stock', { trace: b, severityLevel: 'Warning' }),
    ]),
  );
  const cafe = 'Café is Out of stock';
  const cases = [
    [{ q: 'CAFÉ out' }, [cafe]],
    [{ q: '"out of"' }, [cafe]],
    [{ q: '"of out"' }, []],
    [{ q: '.*' }, []],
    [{ q: 'tenant=acme' }, ['list']],
    [{ q: 'tenant="acme corp"' }, ['pay']],
    [{ q: 'tenant=' }, ['list', 'pay']],
    [{ q: '/list?page=2' }, ['list']],
    [{ q: ` ${b.toUpperCase()} ` }, ['pay', cafe]],
    [{ q: `00-${a}-00f067aa0ba902b7-01` }, ['list']],
    [{ traceId: a }, ['list']],
    [{ role: 'stock' }, ['find']],
    [{ status: 'failed' }, ['pay', 'find']],
    [{ status: '5xx' }, ['pay']],
    [{ status: '404' }, ['find']],
    [{ status: 'ok', kind: 'request' }, ['list']],
    [{ minDuration: '1.5s' }, ['pay']],
    [{ minDuration: '100', maxDuration: '1 s' }, ['find']],
    [{ from: START + 1000, to: new Date(START + 2000).toISOString() }, ['pay', 'find']],
    [{ last: '5m' }, []],
    [{ last: '1h', sort: 'newest', offset: 1, limit: 2 }, ['find', 'pay']],
    [{ sort: 'slowest', limit: 2 }, ['pay', 'find']],
  ];
  for (const [query, names] of cases) {
    expect(await viewer.names(query), JSON.stringify(query)).toEqual(names);
  }
  expect(await viewer.api('operations')).toMatchObject({
    total: 2,
    operations: [
      { traceId: b, name: 'pay', resultCode: '503', itemCount: 2, failedCount: 1, duration: 2000 },
      { traceId: a, name: 'list', roles: ['shop'], time: START, duration: 10 },
    ],
  });
  expect((await viewer.api('operations?q=café')).operations).toMatchObject([{ name: 'pay' }]);
});

test('a wrong parameter is refused with the fix', async () => {
  const { url } = await startViewer();
  for (const [query, message] of [
    ['minDuration=slow', 'minDuration is "slow"; pass a duration such as'],
    ['limit=1001', 'up to 1000'],
    ['from=yesterday', 'ISO 8601'],
    ['kind=span', 'one of request, dependency'],
    ['service=shop', '"service" is not a parameter; use'],
  ]) {
    const reply = await ask(`${url}/api/operations?${query}`);
    expect(reply).toMatchObject({ status: 400, json: { error: expect.stringContaining(message) } });
  }
  expect((await ask(`${url}/api/map?sort=oldest`)).json.error).toContain('leave it out');
});

test('the overview weighs counts and percentiles by the sample rate', async () => {
  const viewer = await viewerWith([
    request({ name: 'a', time: START, ms: 10, sampleRate: 100 / 90 }),
    request({ name: 'a', time: START + 1000, ms: 100, sampleRate: 12.5, code: 500 }),
    request({ name: 'b', time: START + 1000, ms: 1000, sampleRate: 50 }),
    request({ name: 'rejected', time: START, responseCode: '' }),
    dependency({ time: START }),
  ]);
  const { all, names, buckets } = await viewer.api('overview');
  expect(all).toEqual({
    count: expect.closeTo(100),
    failed: 8,
    average: expect.closeTo(37),
    p50: 10,
    p95: 100,
    p99: 1000,
  });
  expect(names).toMatchObject([
    { name: 'a', count: expect.closeTo(98), failed: 8 },
    { name: 'b', count: 2, p50: 1000 },
  ]);
  expect(buckets.slice(-2)).toMatchObject([
    { count: expect.closeTo(90) },
    { count: 10, failed: 8 },
  ]);
});

test('a trace is a tree, whatever is missing, looped or late', async () => {
  const trace = traceIdOf(1);
  const items = inOrder([
    request({ trace, id: 'a', name: 'top', parent: trace }),
    dependency({ trace, id: 'b', parent: 'a' }),
    request({ trace, id: 'c', parent: 'b', role: 'stock', name: 'inner' }),
    event('picked', { trace, parent: 'c', role: 'stock' }),
    log('done', { trace, parent: 'a' }),
    log('orphan', { trace, parent: 'lost' }),
    dependency({ trace, id: 'x', parent: 'y', name: 'hen' }),
    dependency({ trace, id: 'y', parent: 'x', name: 'egg' }),
  ]);
  const viewer = await viewerWith(items.toReversed());
  expect(await viewer.outline(trace)).toEqual([
    'shop request top',
    '  shop dependency call',
    '    stock request inner',
    '      stock event picked',
    '  shop log done',
    'missing lost',
    '  shop log orphan',
    'shop dependency hen',
    '  shop dependency egg',
  ]);
});

test('a trace may be 5,000 items wide or deep', async () => {
  const chain = Array.from({ length: 5000 }, (_, n) =>
    dependency({ trace: 'deep', id: `s${n}`, parent: n > 0 ? `s${n - 1}` : undefined }),
  );
  const viewer = await viewerWith([...largeTrace('wide', 5000), ...chain]);
  expect((await viewer.api('operations/wide')).rows).toHaveLength(5000);
  expect((await viewer.api('operations/deep')).rows.at(-1).depth).toBe(4999);
});

test('the map joins a call to the service that answered it', async () => {
  const call = { type: 'Http', target: '127.0.0.1:4001' };
  const viewer = await viewerWith([
    dependency({ ...call, trace: 'a', id: 'c', ms: 10, sampleRate: 100 / 3 }),
    request({ trace: 'a', parent: 'c', role: 'stock' }),
    // The stock service never saw this one.
    dependency({ ...call, trace: 'b', id: 'c', ms: 50, success: false }),
    dependency({ trace: 'a', role: 'stock', type: 'postgresql', target: 'db', ms: 4 }),
    dependency({ trace: 'a', type: 'InProc', name: 'add tax' }),
  ]);
  const { nodes, edges } = await viewer.api('map');
  expect(nodes.map(({ name }) => name).sort()).toEqual(['db', 'shop', 'stock']);
  expect(edges).toEqual([
    { from: 'service:shop', to: 'service:stock', count: 4, failed: 1, average: 20 },
    { from: 'service:stock', to: 'dependency:postgresql:db', count: 1, failed: 0, average: 4 },
  ]);
});

test('failures are grouped by problem, whatever ids they name', async () => {
  const parsedStack = [
    { level: 0, method: 'parse', fileName: '/app/node_modules/qs/index.js', line: 9 },
    { level: 1, method: 'pay', fileName: 'C:\\app\\pay.js', line: 12 },
  ];
  const failed = { target: 'api', resultCode: '404', success: false };
  const viewer = await viewerWith([
    exception([{ typeName: 'TypeError', message: 'one', parsedStack }], { sampleRate: 25 }),
    exception([{ typeName: 'TypeError', message: 'two', parsedStack }]),
    ...[17, 18, 19].map((id) => exception([{ typeName: 'Error', message: `No order ${id}` }])),
    dependency({ ...failed, name: 'GET /v2/orders/17' }),
    dependency({ ...failed, name: 'GET /v2/orders/3f2b8c1e-9d4a-4c6b-8e2f-0a1b2c3d4e5f' }),
    request({ code: 500 }),
    request(),
  ]);
  const { groups } = await viewer.api('failures');
  expect(groups.map(({ title, count }) => [title, count])).toEqual([
    ['TypeError at pay (pay.js:12)', 5],
    ['Error: No order #', 3],
    ['GET /v2/orders/# on api failed with 404', 2],
    ['GET / failed with 500', 1],
  ]);
  expect(await viewer.names({ problem: groups[0].title })).toHaveLength(2);
});

test('a metric has a series for each set of dimensions', async () => {
  const of = (tenant) => ({ time: START, properties: { tenant } });
  const viewer = await viewerWith([
    metric({ name: 'total', value: 30, count: 3, min: 5, max: 20 }, of('acme')),
    metric({ name: 'total', value: 2 }, of('acme')),
    metric({ name: 'total', value: 7 }, of('globex')),
    metric({ name: '\\Memory\\Available Bytes', value: 1 }),
  ]);
  const { metrics } = await viewer.api('metrics?builtIn=false');
  expect(metrics).toHaveLength(1);
  expect(metrics[0].series.map(({ label, buckets }) => [label, buckets.at(-1)])).toEqual([
    ['shop: tenant=acme', { sum: 32, count: 4, min: 2, max: 20 }],
    ['shop: tenant=globex', { sum: 7, count: 1, min: 7, max: 7 }],
  ]);
});

test.for(['PageviewPerformance', 'PageViewPerformance'])(
  '%sData is not a second page view',
  async (type) => {
    const page = { role: 'site', trace: 't', id: 'view', name: 'Basket' };
    const viewer = await viewerWith([
      envelope(type, { ...page, time: Date.now() - 20, ms: 900 }),
      envelope('Pageview', { ...page, time: Date.now() - 10, ms: 300 }),
      dependency({ role: 'site', trace: 't', parent: 'view', name: 'GET /basket' }),
    ]);
    expect((await viewer.api('overview?kind=pageView')).all).toMatchObject({ count: 1, p50: 300 });
    const { nodes } = await viewer.api('map');
    expect(nodes.find(({ name }) => name === 'site')).toMatchObject({ count: 1, average: 300 });
    expect(await viewer.outline('t')).toEqual([
      'site browserTiming Basket',
      'site pageView Basket',
      '  site dependency GET /basket',
    ]);
    expect((await viewer.api('flags')).groups).toEqual([]);
  },
);

test('dependencies are grouped by shape, which also finds them again', async () => {
  const paths = ['/users/7', '/users/8', '/users/0b9c2f6e-1d55-4c0b-9d0e-7a3f5e2c8b11', '/v2/me'];
  const call = (path) => ({ type: 'Http', name: `GET ${path}`, data: `http://api${path}?a=1` });
  const query = { type: 'postgresql', name: 'SELECT users', data: 'SELECT 1 FROM users' };
  const viewer = await viewerWith(
    inOrder([...paths.map(call), query].map((one) => dependency({ ...one, success: false }))),
  );
  const { names } = await viewer.api('overview?kind=dependency');
  expect(names.map(({ name, count }) => [name, count])).toEqual([
    ['GET /users/:id', 3],
    ['GET /v2/me', 1],
    ['SELECT users', 1],
  ]);
  expect((await viewer.api('map')).edges).toHaveLength(3);
  expect((await viewer.api('failures')).groups.map(({ count }) => count)).toEqual([3, 1, 1]);
  const users = paths.slice(0, 3).map((path) => `GET ${path}`);
  expect(await viewer.names({ name: 'GET /users/:id' })).toEqual(users);
  expect(await viewer.names({ name: 'GET /users/7' })).toEqual(['GET /users/7']);
});
