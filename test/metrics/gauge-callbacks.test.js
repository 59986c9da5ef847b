import { performance } from 'node:perf_hooks';
import { setImmediate } from 'node:timers/promises';
import Fastify from 'fastify';
import Koa from 'koa';
import { prometheusHandler } from 'reqsight/prometheus';
import { captureTelemetry } from 'reqsight/testing';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startBoth } from '../otlp/support.js';
import { call } from '../support/caller.js';
import { runScript } from '../support/child.js';
import { listen } from '../support/servers.js';
import { startTracking } from '../support/tracking.js';
import { pointsOf } from './support.js';

const NO_BUILT_INS = { standard: false, process: false };

/** `read` flushes, and gives the gauges' values by name. */
async function startReading(options) {
  const tracking = await startTracking({ metrics: NO_BUILT_INS, ...options });
  const telemetry = captureTelemetry({ client: tracking.client });
  const read = async (flushOptions) => {
    telemetry.clear();
    await tracking.client.flush(flushOptions);
    return Object.fromEntries(telemetry.items('metric').map(({ name, value }) => [name, value]));
  };
  return { ...tracking, telemetry, read };
}

test('Azure and OTLP get returned, reported and awaited values', async () => {
  const { client, azure, settle } = await startBoth();
  client.gauge('plain').observe(() => 0);
  client.gauge('awaited').observe(() => setImmediate(7));
  client.gauge('depth').observe((report) => ['a', 'b'].map((queue, at) => report(at, { queue })));
  const otlp = await settle();
  const expected = [
    ['plain', 0, {}],
    ['awaited', 7, {}],
    ['depth', 0, { queue: 'a' }],
    ['depth', 1, { queue: 'b' }],
  ];
  const row = (point) => [point.name, point.value, point.attributes ?? point.properties ?? {}];
  expect(pointsOf(azure).map(row)).toEqual(expected);
  expect(otlp.metrics().map(row)).toEqual(expected);
  expect(otlp.metrics().map(({ type }) => type)).toEqual(Array(4).fill('gauge'));
});

test('each interval reads a callback, and OTLP does not repeat a removed one', async () => {
  const metrics = { ...NO_BUILT_INS, intervalMs: 100 };
  const { client, otlp } = await startBoth({ metrics, delivery: { intervalMs: 0 } });
  const valuesOf = (name) =>
    otlp.metrics().flatMap((each) => (each.name === name ? each.value : []));
  let readings = 0;
  client.gauge('clock').observe(() => ++readings);
  const stop = client.gauge('removed').observe(() => (readings > 1 ? stop() : 5));
  await vi.waitFor(
    () => expect(valuesOf('clock')).toEqual(expect.arrayContaining([1, 2, 3, 4])),
    10_000,
  );
  expect(valuesOf('removed')).toEqual([5]);
});

test('a scrape reads callbacks, and leaves out the series that they no longer report', async () => {
  const { client } = await startTracking({ metrics: NO_BUILT_INS });
  const { url } = await listen(prometheusHandler({ client }));
  const scrape = async () => (await call(url)).body.match(/^depth.*/gm);
  const queues = new Map(Object.entries({ mail: 1, sms: 2 }));
  client.gauge('depth').set(9);
  const stop = client.gauge('depth').observe(async (report) => {
    await setImmediate();
    for (const [queue, size] of queues) report(size, { queue });
  });
  expect(await scrape()).toEqual(['depth 9', 'depth{queue="mail"} 1', 'depth{queue="sms"} 2']);
  queues.set('mail', 3).delete('sms');
  expect(await scrape()).toEqual(['depth 9', 'depth{queue="mail"} 3']);
  stop();
  expect(await scrape()).toEqual(['depth 9']);
});

test('Koa and Fastify serve a page that waits for a callback', async () => {
  const { client } = await startTracking({ metrics: NO_BUILT_INS });
  const handler = prometheusHandler({ client });
  let readings = 0;
  client.gauge('depth').observe(() => setImmediate(++readings));
  const koa = await listen(new Koa().use((context) => void handler(context)).callback());
  expect((await call(koa.url)).body).toContain('\ndepth 1\n');
  expect((await Fastify().get('/', handler).inject('/')).body).toContain('\ndepth 2\n');
});

test('a failing callback is reported once, harms no other, and is tried again', async () => {
  const { client, read, warnings } = await startReading();
  let source;
  client.gauge('throws').observe(() => source.size);
  client.gauge('rejects').observe(async () => source.size);
  client.gauge('text').observe(() => source?.size ?? 'many');
  client.gauge('sound').observe(() => 1);
  expect([await read(), await read()]).toEqual([{ sound: 1 }, { sound: 1 }]);
  expect(warnings.map((text) => /gauge "(\w+)" threw/.exec(text)[1]).sort()).toEqual([
    'rejects',
    'text',
    'throws',
  ]);
  source = { size: 2 };
  expect(await read()).toEqual({ throws: 2, rejects: 2, text: 2, sound: 1 });
});

test('a slow callback delays no other value, runs once at a time, and is given up in the end', async () => {
  const { client, read, warnings } = await startReading();
  const calls = [];
  const readQuickly = () => read({ timeoutMs: 10 });
  client.gauge('slow').observe(() => new Promise((resolve) => calls.push(resolve)));
  client.gauge('sound').observe(() => 1);
  expect([await readQuickly(), await readQuickly()]).toEqual([{ sound: 1 }, { sound: 1 }]);
  expect(calls).toHaveLength(1);
  calls[0](5);
  await setImmediate();
  expect(await readQuickly()).toEqual({ slow: 5, sound: 1 });

  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 31_000);
  onTestFinished(() => clock.mockRestore());
  const reading = read();
  calls[2](7);
  calls[1](6);
  expect(await reading).toEqual({ slow: 7, sound: 1 });
  expect(warnings).toEqual([expect.stringContaining('"slow" did not finish in 30 s')]);
});

test('a callback is not tracked, and does not run while the client is disabled or closed', async () => {
  const { client, settle, collector } = await startTracking({ enabled: false });
  const callback = vi.fn(() => {
    client.trackEvent({ name: 'inside' });
    return 1;
  });
  client.gauge('depth').observe(callback);
  await settle();
  client.update({ enabled: true });
  await client.close();
  await client.flush();
  expect(callback).toHaveBeenCalledOnce();
  expect(pointsOf(collector)).toMatchObject([{ name: 'depth', value: 1 }]);
  expect(client.stats().accepted).toBe(1);
  expect(() => client.gauge('depth').observe(5)).toThrow('observe() needs a function');
});

test('a callback that never settles holds up neither a flush nor the exit', async () => {
  const result = await runScript(`
    import { configure } from 'reqsight';
    const client = configure({ stdoutFallback: false });
    client.gauge('stuck').observe(() => new Promise(() => {}));
    await client.flush({ timeoutMs: 50 });
    console.log('flushed');
  `);
  expect(result).toMatchObject({ code: 0, stdout: 'flushed\n' });
});
