import { getHeapSpaceStatistics } from 'node:v8';
import express from 'express';
import { currentOperation } from 'reqsight';
import { aiMiddleware } from 'reqsight/express';
import { describe, expect, test } from 'vitest';
import { call } from '../support/caller.js';
import { setEnvironment } from '../support/default-client.js';
import { listen } from '../support/servers.js';
import { PROTOCOLS, startBoth } from './support.js';

const named = (otlp, wanted) => otlp.metrics().filter(({ name }) => name === wanted);
const QUICKLY = { metrics: { intervalMs: 100, process: false }, delivery: { intervalMs: 0 } };

describe.for(PROTOCOLS)('%s', (protocol) => {
  async function recordTwice(temporality) {
    const { client, settle } = await startBoth({ otlp: { protocol, temporality } });
    const orders = client.counter('orders', { unit: '{order}', description: 'Orders taken' });
    const sizes = client.histogram('size', { buckets: [1, 10] });
    let otlp;
    for (const value of [2, 30]) {
      orders.add(value, { source: 'web' });
      sizes.record(value);
      client.gauge('depth').set(-value);
      otlp = await settle();
    }
    return ['orders', 'size', 'depth'].map((name) => named(otlp, name));
  }

  test('instruments give totals since their start', async () => {
    const [orders, sizes, depths] = await recordTwice(undefined);
    const sum = {
      type: 'sum',
      isMonotonic: true,
      temporality: 'cumulative',
      unit: '{order}',
      description: 'Orders taken',
      attributes: { source: 'web' },
      startTimeUnixNano: orders[0].startTimeUnixNano,
    };
    expect(orders).toMatchObject([2, 32].map((value) => ({ ...sum, value })));
    expect(sizes[1]).toMatchObject({
      type: 'histogram',
      count: 2,
      sum: 32,
      min: 2,
      max: 30,
      explicitBounds: [1, 10],
      bucketCounts: [0, 1, 1],
    });
    expect(depths).toMatchObject([-2, -30].map((value) => ({ type: 'gauge', value })));
  });

  test('with delta temporality each point covers its own interval', async () => {
    const [orders, sizes] = await recordTwice('delta');
    expect(orders).toMatchObject([2, 30].map((value) => ({ temporality: 'delta', value })));
    expect(sizes[1]).toMatchObject({ count: 1, min: 30, bucketCounts: [0, 0, 1] });
    expect(BigInt(orders[1].startTimeUnixNano)).toBeGreaterThan(
      BigInt(orders[0].startTimeUnixNano),
    );
  });

  test('trackMetric() gives a gauge, or a histogram if it has a count', async () => {
    const { client, settle } = await startBoth({ otlp: { protocol } });
    client.trackMetric({ name: 'depth', namespace: 'queue', value: 4 });
    client.trackMetric({ name: 'size', value: 12, count: 3, min: 1, max: 9 });
    expect((await settle()).metrics()).toMatchObject([
      { name: 'queue.depth', type: 'gauge', value: 4 },
      { name: 'size', type: 'histogram', sum: 12, count: 3, min: 1, max: 9, bucketCounts: [3] },
    ]);
  });

  test('built-in metrics follow the conventions, in seconds, whatever is sampled', async () => {
    const { client, otlp } = await startBoth({
      roleName: 'shop',
      otlp: { protocol },
      sampling: { percent: 0, keepFailures: false },
    });
    const app = express().use(aiMiddleware({ client }));
    app.get('/:status', (req, res) => res.sendStatus(Number(req.params.status)));
    const { url, port } = await listen(app);
    await call(`${url}/404`);
    await client.operation({ name: 'job' }, async () => {
      currentOperation().setContext({ roleName: 'worker' });
      await (await fetch(`${url}/503`)).text();
    });
    client.trackDependency({ name: 'q', dependencyTypeName: 'SQL', target: 'db', duration: 1500 });
    client.trackException({ exception: new RangeError('no') });
    await client.close();

    const route = { 'http.request.method': 'GET', 'http.route': '/:status', 'url.scheme': 'http' };
    const failure = { 'http.response.status_code': 503, 'error.type': '503' };
    const requests = named(otlp, 'http.server.request.duration');
    expect(requests.map(({ attributes }) => attributes)).toEqual([
      { ...route, 'http.response.status_code': 404, 'reqsight.success': false },
      { ...route, ...failure, 'reqsight.success': false },
    ]);
    expect(requests[0]).toMatchObject({ service: 'shop', unit: 's', count: 1 });
    expect(requests[0].explicitBounds.slice(0, 3)).toEqual([0.005, 0.01, 0.025]);
    const [outgoing] = named(otlp, 'http.client.request.duration');
    expect(outgoing).toMatchObject({
      service: 'worker',
      attributes: { ...failure, 'server.address': '127.0.0.1', 'server.port': port },
    });
    expect(outgoing.attributes).not.toHaveProperty('role');
    expect(named(otlp, 'reqsight.operation.duration')).toMatchObject([
      { attributes: { 'reqsight.operation.name': 'job' } },
    ]);
    expect(named(otlp, 'reqsight.dependency.duration')).toMatchObject([
      { sum: 1.5, max: 1.5, attributes: { 'reqsight.dependency.type': 'SQL' } },
    ]);
    expect(named(otlp, 'reqsight.exceptions')).toMatchObject([
      { value: 1, attributes: { 'exception.type': 'RangeError' } },
    ]);
    expect(otlp.spans()).toEqual([]);
  });
});

test('process metrics come at the interval that the variable names', async () => {
  setEnvironment({ OTEL_METRIC_EXPORT_INTERVAL: '100' });
  const { otlp } = await startBoth({ delivery: QUICKLY.delivery });
  await otlp.until(() => named(otlp, 'reqsight.event_loop.delay').length > 0);
  const kinds = otlp.metrics().map(({ name, type, unit }) => [name, `${type} ${unit}`]);
  expect(Object.fromEntries(kinds)).toMatchObject({
    'process.cpu.time': 'sum s',
    'process.cpu.utilization': 'gauge 1',
    'process.memory.usage': 'sum By',
    'v8js.memory.heap.used': 'sum By',
    'reqsight.event_loop.delay': 'histogram s',
  });
});

test.for(['cumulative', 'delta'])(
  '%s process metrics are split, over OTLP alone',
  async (temporality) => {
    const { client, otlp, azure } = await startBoth({
      ...QUICKLY,
      metrics: { intervalMs: 100 },
      otlp: { temporality },
    });
    await otlp.until(() => named(otlp, 'process.memory.usage').length >= 2);
    await client.close();
    const first = (name) =>
      named(otlp, name).filter(
        (point, _, [{ timeUnixNano }]) => point.timeUnixNano === timeUnixNano,
      );
    const partsOf = (name, key) => first(name).map(({ attributes }) => attributes[key]);
    const sumOf = (name) => first(name).reduce((sum, { value }) => sum + value, 0);
    const inAzure = (pattern) =>
      azure
        .metrics()
        .flatMap(({ metrics }) => metrics)
        .filter(({ name }) => pattern.test(name));

    expect(partsOf('process.cpu.time', 'cpu.mode')).toEqual(['user', 'system']);
    expect(first('process.cpu.time')[0]).toMatchObject({ isMonotonic: true, temporality });
    expect(partsOf('process.cpu.utilization', 'cpu.mode')).toEqual(['user', 'system']);
    const shares = inAzure(/Time Normalized$/);
    expect(shares).toHaveLength(named(otlp, 'process.memory.usage').length);
    const percent = 100 * sumOf('process.cpu.utilization');
    expect(shares.map(({ value }) => value)).toContainEqual(expect.closeTo(percent));

    const spaces = getHeapSpaceStatistics().map((space) => space.space_name);
    expect(partsOf('v8js.memory.heap.used', 'v8js.heap.space.name')).toEqual(spaces);
    for (const name of ['process.memory.usage', 'v8js.memory.heap.used']) {
      expect(first(name)[0]).toMatchObject({ type: 'sum', temporality: 'cumulative' });
      expect(first(name)[0].isMonotonic).toBeFalsy();
    }
    // A reading of memory is a total already, and must not be added to the one before.
    const sizes = (points) => points.map(({ value }) => value).sort();
    expect(sizes(named(otlp, 'process.memory.usage'))).toEqual(sizes(inAzure(/Private Bytes$/)));
  },
);

test('a quiet series is repeated each interval, over OTLP alone', async () => {
  const { client, otlp, azure, settle } = await startBoth(QUICKLY);
  client.counter('orders').add(5);
  client.gauge('depth').set(7);
  client.trackMetric({ name: 'once', value: 1 });
  await otlp.until(() => named(otlp, 'orders').length >= 3 && named(otlp, 'depth').length >= 3);
  await settle();
  const orders = named(otlp, 'orders');
  const { startTimeUnixNano } = orders[0];
  for (const point of orders) expect(point).toMatchObject({ value: 5, startTimeUnixNano });
  expect(new Set(orders.map((point) => point.timeUnixNano)).size).toBe(orders.length);
  expect(named(otlp, 'depth').at(-1).value).toBe(7);
  expect(named(otlp, 'once')).toHaveLength(1);
  expect(azure.metrics()).toHaveLength(3);
});
