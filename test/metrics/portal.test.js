// The metrics that only Application Insights gets.
import { release, type } from 'node:os';
import { performance } from 'node:perf_hooks';
import { expect, onTestFinished, test, vi } from 'vitest';
import { setEnvironment } from '../support/default-client.js';
import { startTracking } from '../support/tracking.js';
import { pointsOf } from './support.js';

const APPLICATION = '\\ASP.NET Applications(??APP_W3SVC_PROC??)\\';
const REQUEST_RATE = `${APPLICATION}Requests/Sec`;
const EXECUTION_TIME = `${APPLICATION}Request Execution Time`;
const EXCEPTION_RATE = '\\.NET CLR Exceptions(??APP_CLR_PROC??)\\# of Exceps Thrown / sec';
const MACHINE_CPU = '\\Processor(_Total)\\% Processor Time';
const MINUTE = 60_000;

/** Intervals end every 100 ms, but the clock that measures them moves only with `pass()`. */
async function start(metrics, options) {
  let now = performance.now();
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  const { client, collector } = await startTracking({
    metrics: { intervalMs: 100, ...metrics },
    delivery: { intervalMs: 10 },
    ...options,
  });
  const valuesOf = (name) => pointsOf(collector, name).map(({ value }) => value);
  /** Returns once an interval has ended at the new time and all of it has arrived. */
  async function pass(ms) {
    now += ms;
    const marks = valuesOf('mark').length;
    client.counter('mark').add();
    await collector.until(() => valuesOf('mark').length > marks);
    await client.flush();
  }
  return { client, collector, valuesOf, pass };
}

test('rates and the mean duration count what sampling leaves out', async () => {
  const sampling = { percent: 0, keepFailures: false, keepSlowerThanMs: false };
  const { client, valuesOf, pass } = await start({}, { sampling });
  for (const duration of [100, 200, 600]) {
    client.trackRequest({ name: 'job', duration, resultCode: duration });
  }
  client.trackDependency({ name: 'query', duration: 5000 });
  client.trackException({ exception: new Error('boom') });
  await pass(2000);
  await pass(2000);
  expect(valuesOf(REQUEST_RATE).filter(Boolean)).toEqual([expect.closeTo(1.5)]);
  expect(valuesOf(REQUEST_RATE).at(-1)).toBe(0);
  expect(valuesOf(EXCEPTION_RATE).filter(Boolean)).toEqual([expect.closeTo(0.5)]);
  expect(valuesOf(EXECUTION_TIME)).toEqual([300]);
});

test("the machine's CPU is its busy share of an interval, and needs no standard metrics", async () => {
  let ticks = 0;
  const cpus = vi.spyOn(process.getBuiltinModule('node:os'), 'cpus').mockImplementation(() => {
    ticks++;
    const core = (user, idle) => ({ times: { user, nice: 0, sys: 9000, irq: 0, idle } });
    return [core(50 * ticks, 50 * ticks), core(0, 100 * ticks)];
  });
  onTestFinished(() => cpus.mockRestore());
  const { valuesOf, pass } = await start({ standard: false });
  await pass(MINUTE);
  await pass(MINUTE);
  expect(new Set(valuesOf(MACHINE_CPU))).toEqual(new Set([25]));
  expect(valuesOf(REQUEST_RATE)).toEqual([]);
});

test('a heartbeat goes every 15 minutes', async () => {
  setEnvironment({ WEBSITE_SITE_NAME: 'shop', WEBSITE_SLOT_NAME: 'staging' });
  const { collector, valuesOf, pass } = await start({}, { commonProperties: { region: 'north' } });
  const counts = [];
  for (const minutes of [14, 1, 14, 1]) {
    await pass(minutes * MINUTE);
    counts.push(valuesOf('HeartbeatState').length);
  }
  expect(counts).toEqual([0, 1, 1, 2]);
  const [first, second] = pointsOf(collector, 'HeartbeatState');
  expect(first.value).toBe(0);
  expect(first.properties).toEqual({
    sdkVersion: expect.stringMatching(/^reqsight:\d/),
    osType: type(),
    osVersion: release(),
    processSessionId: expect.stringMatching(/^[\da-f]{32}$/),
    appSrv_SiteName: 'shop',
    appSrv_SlotName: 'staging',
    region: 'north',
  });
  expect(second).toEqual(first);
});

test.each([
  [{ heartbeat: false }, 0, true],
  [{ process: false }, 0, false],
  [{ process: false, heartbeat: true }, 1, false],
])('%j gives %i heartbeats, and counters: %s', async (metrics, heartbeats, hasCounters) => {
  const { valuesOf, pass } = await start(metrics);
  await pass(15 * MINUTE);
  expect(valuesOf('HeartbeatState')).toHaveLength(heartbeats);
  expect(valuesOf(REQUEST_RATE).length > 0).toBe(hasCounters);
});
