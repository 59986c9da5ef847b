import { metrics, ValueType } from '@opentelemetry/api';
import { bridgeOpenTelemetry } from 'reqsight/otel';
import { prometheusHandler } from 'reqsight/prometheus';
import { expect, onTestFinished, test } from 'vitest';
import { startBoth } from '../otlp/support.js';
import { listen } from '../support/servers.js';
import { startBridge } from './support.js';

async function startMeter(options = {}) {
  const warnings = [];
  const bridge = await startBridge({
    ...options,
    metrics: { standard: false, process: false, ...options.metrics },
    diagnostics: { warn: (message) => warnings.push(message) },
  });
  /** Flushes, and returns what Application Insights got from that, as `{ 'name a=1': value }`. */
  async function send() {
    const before = bridge.azure.items.length;
    await bridge.client.flush();
    const entries = bridge.azure.items.slice(before).map(({ metrics: [point], properties }) => {
      const labels = Object.entries(properties).map((pair) => pair.join('='));
      return [[point.name, ...labels].join(' '), point.value];
    });
    return Object.fromEntries(entries);
  }
  return { ...bridge, warnings, send, meter: metrics.getMeter('some-library') };
}

/** Makes one instrument of each kind, and returns a function that gives them all a value. */
function oneOfEach(meter) {
  const advice = { explicitBucketBoundaries: [10, 1] };
  const sent = meter.createCounter('sent', { unit: '{mail}', description: 'Mails sent' });
  const active = meter.createUpDownCounter('active');
  const size = meter.createHistogram('size', { advice });
  const heat = meter.createGauge('heat');
  let observed;
  meter.createObservableCounter('read').addCallback((result) => result.observe(observed));
  meter.createObservableUpDownCounter('open').addCallback((result) => result.observe(-observed));
  meter.createObservableGauge('load').addCallback(async (result) => result.observe(await observed));
  return (value, change) => {
    sent.add(value);
    active.add(change);
    size.record(value);
    heat.record(value);
    observed = value;
  };
}

test.for(['cumulative', 'delta'])(
  'each kind reaches Azure, and OTLP as %s',
  async (temporality) => {
    const { meter, send, otlp, warnings } = await startMeter({ otlp: { temporality } });
    const record = oneOfEach(meter);
    record(3, 5);
    expect(await send()).toEqual({
      sent: 3,
      active: 5,
      size: 3,
      heat: 3,
      read: 3,
      open: -3,
      load: 3,
    });
    record(20, -1);
    expect(await send()).toEqual({
      sent: 20,
      active: 4,
      size: 20,
      heat: 20,
      read: 17,
      open: -20,
      load: 20,
    });
    const isDelta = temporality === 'delta';
    const counter = { type: 'sum', isMonotonic: true, temporality };
    const upDown = { type: 'sum', isMonotonic: undefined, temporality: 'cumulative' };
    expect(Object.fromEntries(otlp.metrics().map((point) => [point.name, point]))).toMatchObject({
      sent: { ...counter, value: isDelta ? 20 : 23, unit: '{mail}', description: 'Mails sent' },
      read: { ...counter, value: isDelta ? 17 : 20 },
      active: { ...upDown, value: 4 },
      open: { ...upDown, value: -20 },
      size: { type: 'histogram', explicitBounds: [1, 10], bucketCounts: [0, isDelta ? 0 : 1, 1] },
      heat: { type: 'gauge', value: 20 },
      load: { type: 'gauge', value: 20 },
    });
    expect(await send()).toEqual({ active: 4, read: 0, open: -20, load: 20 });
    expect(warnings).toEqual([]);
  },
);

test('each kind reaches Prometheus, whatever was sent between scrapes', async () => {
  const { client, meter, send } = await startMeter();
  const { url } = await listen(prometheusHandler({ client }));
  const scrape = async () => (await (await fetch(url)).text()).match(/^(?!# HELP).+/gm);
  const record = oneOfEach(meter);
  record(3, 5);
  await scrape();
  await send();
  record(20, -1);
  expect(await scrape()).toEqual([
    ...['# TYPE sent_total counter', 'sent_total 23', '# TYPE active gauge', 'active 4'],
    ...['# TYPE size histogram', 'size_bucket{le="1"} 0', 'size_bucket{le="10"} 1'],
    ...['size_bucket{le="+Inf"} 2', 'size_sum 23', 'size_count 2'],
    ...['# TYPE heat gauge', 'heat 20', '# TYPE read_total counter', 'read_total 20'],
    ...['# TYPE open gauge', 'open -20', '# TYPE load gauge', 'load 20'],
  ]);
  expect(await send()).toMatchObject({ read: 17 });
});

test('past the limit on series, sums stay right', async () => {
  const { meter, send } = await startMeter({ metrics: { maxSeries: 2 } });
  const ids = [1, 2, 3, 4, 5];
  const observeAll = (result) => ids.forEach((id) => void result.observe(10, { id }));
  const active = meter.createUpDownCounter('active');
  meter.createObservableCounter('read').addCallback(observeAll);
  meter.createObservableUpDownCounter('open').addCallback(observeAll);
  for (const id of ids) active.add(2, { id });
  const first = await send();
  expect(Object.keys(first)).toHaveLength(9);
  const overflow = (active, read) => ({
    'active overflow=true': active,
    'read overflow=true': read,
    'open overflow=true': 30,
  });
  expect(first).toMatchObject(overflow(6, 30));
  active.add(-1, { id: 5 });
  expect(await send()).toMatchObject(overflow(5, 0));
});

test('a batch callback runs once for its instruments, until it is removed', async () => {
  const { meter, send } = await startMeter();
  const [idle, waits, other] = ['idle', 'waits', 'other'].map((name) =>
    meter.createObservableGauge(name),
  );
  let calls = 0;
  const callback = async (result) => {
    const call = await ++calls;
    for (const gauge of [idle, waits, other]) result.observe(gauge, call, { tags: ['a'] });
  };
  meter.addBatchObservableCallback(callback, [idle, waits]);
  meter.addBatchObservableCallback(callback, [idle, waits]);
  expect(await send()).toEqual({ 'idle tags=["a"]': 1, 'waits tags=["a"]': 1 });
  expect(await send()).toEqual({ 'idle tags=["a"]': 2, 'waits tags=["a"]': 2 });
  meter.removeBatchObservableCallback(callback, [idle, waits]);
  expect([await send(), calls]).toEqual([{}, 2]);
});

test('an observed total counts once through a gap, a restart and a removal', async () => {
  const { meter, send } = await startMeter();
  const counter = meter.createObservableCounter('read', { valueType: ValueType.INT });
  const totals = [5.9, undefined, 7, 2, 3];
  const callback = (result) => totals[0] && result.observe(totals[0]);
  const increases = [];
  for (; totals.length > 0; totals.shift()) {
    counter.addCallback(callback);
    increases.push((await send()).read);
    counter.removeCallback(callback);
  }
  expect(increases).toEqual([5, undefined, 2, 2, 1]);
});

test("a library's mistakes give warnings, and cost no other metric", async () => {
  const { client, meter, send, warnings } = await startMeter();
  client.counter('orders').add(1);
  meter.createCounter('orders').add(2);
  meter.createHistogram('orders').record(1);
  meter.createCounter('orders').add(-1);
  meter.createObservableGauge('broken').addCallback(() => JSON.parse('{'));
  expect(await send()).toEqual({ orders: 3 });
  expect(warnings).toEqual([
    expect.stringMatching(/"orders" records nothing: .* already a counter/),
    expect.stringMatching(/The counter "orders"/),
    expect.stringMatching(/callback of the gauge "broken"/),
  ]);
  for (const odd of [undefined, null, 7, [null], Symbol('odd')]) {
    meter.createHistogram('odd', { advice: { explicitBucketBoundaries: odd } }).record(odd, odd);
    meter.createObservableCounter(odd, odd).addCallback(odd);
    meter.createObservableCounter('seen', odd).addCallback(odd);
    meter.addBatchObservableCallback(odd, odd);
    meter.removeBatchObservableCallback(odd, odd);
  }
  expect(await send()).toEqual({});
});

test('removing the bridge frees the API and stops the callbacks', async () => {
  const { client, meter, send } = await startMeter();
  meter.createObservableGauge('load').addCallback((result) => result.observe(1));
  bridgeOpenTelemetry({ client })();
  metrics.getMeter('later').createCounter('sent').add(1);
  expect(await send()).toEqual({});
});

test.for(['before', 'after'])(
  "the app's own meter provider wins, set %s the bridge",
  async (when) => {
    const { client } = await startBoth();
    const own = { getMeter() {} };
    onTestFinished(() => metrics.disable());
    if (when === 'before') metrics.setGlobalMeterProvider(own);
    const remove = bridgeOpenTelemetry({ client });
    if (when === 'after') metrics.setGlobalMeterProvider(own);
    remove();
    expect(metrics.getMeterProvider()).toBe(own);
  },
);

test('metrics: false leaves the API alone', async () => {
  const { client } = await startBoth();
  const before = metrics.getMeterProvider();
  onTestFinished(bridgeOpenTelemetry({ client, metrics: false }));
  expect(metrics.getMeterProvider()).toBe(before);
});
