import { describe, expect, test, vi } from 'vitest';
import { startBoth } from '../otlp/support.js';
import { fakeIntervals } from '../sampling/support.js';
import { runScript } from '../support/child.js';
import { startCollector } from '../support/collector.js';
import { startTracking } from '../support/tracking.js';
import { pointsOf } from './support.js';

const valuesOf = (collector) =>
  pointsOf(collector).map(({ value, properties }) => [value, properties]);

test('a counter sends its rise for each combination of dimensions', async () => {
  const { client, settle } = await startTracking();
  const orders = client.counter('orders');
  orders.add(1, { source: 'web', tier: 1 });
  orders.add(2, { tier: '1', source: 'web', coupon: undefined, note: '' });
  orders.add(4, { source: 'app' });
  client.counter('orders').add();
  await settle();
  orders.add(8, { source: 'app' });
  expect(valuesOf(await settle())).toEqual([
    [3, { source: 'web', tier: '1' }],
    [4, { source: 'app' }],
    [1, {}],
    [8, { source: 'app' }],
  ]);
});

test('a histogram sends sum, count, extremes and deviation, and a gauge its last value', async () => {
  const { client, settle } = await startTracking();
  for (const value of [2, 4, 4, 4, 5, 5, 7, 9]) client.histogram('size').record(1e9 + value);
  for (const value of [5, -3]) client.gauge('depth').set(value);
  expect(pointsOf(await settle())).toMatchObject([
    {
      name: 'size',
      kind: 1,
      value: 8e9 + 40,
      count: 8,
      min: 1e9 + 2,
      max: 1e9 + 9,
      stdDev: expect.closeTo(2, 5),
    },
    { name: 'depth', kind: 0, value: -3 },
  ]);
});

test('OTLP gets each instrument as its own type, with the buckets', async () => {
  const { client, settle } = await startBoth();
  const size = client.histogram('size', { unit: 'By', buckets: [10, 100] });
  for (const value of [10, 11, 100, 101]) size.record(value, { type: 'png' });
  client.counter('orders').add(2);
  client.gauge('depth').set(7);
  expect((await settle()).metrics()).toMatchObject([
    { type: 'histogram', unit: 'By', bucketCounts: [1, 2, 1], attributes: { type: 'png' } },
    { type: 'sum', value: 2, isMonotonic: true },
    { type: 'gauge', value: 7 },
  ]);
});

test('aggregates leave each minute, and a series that was idle sends nothing', async () => {
  fakeIntervals();
  const { client } = await startTracking({ metrics: { process: false } });
  client.counter('orders').add();
  const accepted = [59_999, 1, 60_000].map((ms) => {
    vi.advanceTimersByTime(ms);
    return client.stats().accepted;
  });
  expect(accepted).toEqual([0, 1, 1]);
  await client.close();
  expect(vi.getTimerCount()).toBe(0);
});

test('an aggregate takes nothing from the operation that it was recorded or sent in', async () => {
  const { client, collector } = await startTracking({ commonProperties: { ring: 'a' } });
  await client.operation({ name: 'job', properties: { tenant: 'acme' } }, () => {
    client.counter('orders').add();
    return client.flush();
  });
  expect(valuesOf(collector)).toEqual([[1, { ring: 'a' }]]);
  expect(collector.metrics()[0].operationId).toBeUndefined();
});

test('hooks may change or drop an aggregate, and dimensions are masked', async () => {
  const hooks = [(item) => item.name !== 'private' && Object.assign(item.properties, { seen: 1 })];
  const { client, settle } = await startTracking({ hooks });
  client.counter('private').add();
  for (const token of ['a', 'b']) client.counter('calls').add(1, { url: `/x?token=${token}` });
  expect(valuesOf(await settle())).toEqual([[2, { url: '/x?token=REDACTED', seen: '1' }]]);
});

describe('limits', () => {
  test('series past the cap share an overflow series, until the next interval', async () => {
    const { client, settle, warnings } = await startTracking({ metrics: { maxSeries: 2 } });
    const hits = client.counter('hits');
    for (let user = 0; user < 1000; user++) hits.add(1, { user });
    hits.add(1, { user: 0 });
    await settle();
    hits.add(1, { user: 999 });
    expect(valuesOf(await settle())).toEqual([
      [2, { user: '0' }],
      [1, { user: '1' }],
      [998, { overflow: 'true' }],
      [1, { user: '999' }],
    ]);
    expect(warnings).toEqual([expect.stringContaining('"hits" has reached 2 series')]);
  });

  test('metrics past the thousandth record nothing, and say so once', async () => {
    const { client, settle, warnings } = await startTracking();
    for (let n = 0; n < 1005; n++) client.counter(`m${n}`).add();
    expect((await settle()).metrics()).toHaveLength(1000);
    expect(client.stats().dropped).toEqual({ invalid: 5 });
    expect(warnings).toEqual([expect.stringContaining('There are 1000 metrics already')]);
  });
});

describe('mistakes', () => {
  test('a bad value is dropped, counted and reported, and spoils no total', async () => {
    const { client, settle, warnings } = await startTracking();
    const orders = client.counter('orders');
    for (const value of [Number.NaN, Infinity, -1, '2', 3n, null, 5]) orders.add(value);
    orders.add(1, 'web');
    expect(valuesOf(await settle())).toEqual([[5, {}]]);
    expect(client.stats().dropped).toEqual({ invalid: 7 });
    expect(warnings).toEqual([expect.stringContaining('NaN is not a finite number')]);
  });

  test('any dimension value is safe', async () => {
    const { client, settle } = await startTracking();
    const cyclic = {};
    cyclic.self = cyclic;
    client.counter('orders').add(1, {
      cyclic,
      big: 10n,
      long: 'x'.repeat(1e6),
      get broken() {
        throw new Error('no');
      },
    });
    const [{ value, properties }] = pointsOf(await settle());
    expect([value, properties.big, properties.long.length]).toEqual([1, '10', 256]);
  });

  test.each([
    [(client) => client.counter({ name: 'a' }), 'a counter needs a name of 1 to 150 characters'],
    [(client) => client.counter('a') && client.gauge('a'), '"a" is already a counter'],
    [(client) => client.histogram('a', { buckets: [2, 1] }), 'numbers in rising order'],
    [(client) => client.counter('a', { buckets: [1] }), 'options.buckets is not an option'],
  ])('a wrong instrument throws at its making (%#)', async (make, message) => {
    const { client } = await startTracking();
    expect(() => make(client)).toThrow(message);
  });

  test('a second set of options for a name is reported', async () => {
    const { client, warnings } = await startTracking();
    for (const buckets of [[1], [1], [2]]) client.histogram('size', { buckets });
    expect(warnings).toEqual([expect.stringContaining('first made with other options')]);
  });
});

test.each([
  ['returns', ''],
  ['closes', 'await client.close(); process.exit();'],
  ['exits', 'process.exit();'],
])('a script that %s loses no pending metric', async (_name, ending) => {
  const collector = await startCollector();
  const env = { APPLICATIONINSIGHTS_CONNECTION_STRING: collector.connectionString };
  const setUp = "import { getClient } from 'reqsight'; const client = getClient();";
  const work = "client.operation({ name: 'job' }, () => client.counter('rows').add(7));";
  expect(await runScript(setUp + work + ending, { env })).toMatchObject({ code: 0, stderr: '' });
  // The next start sends what process.exit() could only spool.
  if (ending === 'process.exit();') await runScript(`${setUp} await client.flush();`, { env });
  expect(pointsOf(collector)).toMatchObject([
    { name: 'rows', value: 7 },
    { name: 'Server response time', count: 1 },
  ]);
});

test('Application Insights gets each count as a 32-bit integer', async () => {
  const { client, azure } = await startBoth();
  for (const count of [3, 2.6, -1, 2 ** 31, 1e21])
    client.trackMetric({ name: 'n', value: 1, count });
  await client.close();
  expect(pointsOf(azure).map(({ count }) => count)).toEqual([3, 3, 0, 2 ** 31 - 1, 2 ** 31 - 1]);
});
