import { createHash } from 'node:crypto';
import { onTestFinished, vi } from 'vitest';
import * as timers from '../../packages/telemetry/src/runtime/timers.ts';

/** Trace ids by the scores that the official SDKs' hash gives them. */
export const SCORING = {
  2: '00000000000000000000000000000001',
  33: '4bf92f3577b34da6a3ce929d0e0e4736',
  52: '0af7651916cd43dd8448eb211c80319c',
  99: 'ffffffffffffffffffffffffffffffff',
};

/** Looks random, and is the same in every run. */
export const seededId = (n) => createHash('md5').update(String(n)).digest('hex');

export const headersOf = (traceId, flags = '01') => ({
  traceparent: `00-${traceId}-b7ad6b7169203331-${flags}`,
});

/** How many items these stand for. */
export const weightOf = (items) => items.reduce((sum, item) => sum + 100 / item.sampleRate, 0);

/** Each item as `name@sampleRate`, sorted. */
export function rates(items) {
  const label = (item) => item.name ?? item.message ?? item.exceptions[0].message;
  return items.map((item) => `${label(item)}@${item.sampleRate}`).sort();
}

/** Stops the monotonic clock until the test ends. Returns the function that moves it. */
export function stopClock() {
  let now = Math.ceil(performance.now());
  const real = performance.now;
  performance.now = () => now;
  onTestFinished(() => {
    performance.now = real;
  });
  return (ms) => {
    now += ms;
  };
}

/** Puts reqsight's intervals on a fake clock until the test ends. It ignores fake globals. */
export function fakeIntervals() {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  const spy = vi.spyOn(timers, 'startInterval').mockImplementation((callback, intervalMs) => {
    const interval = setInterval(callback, intervalMs);
    return { close: () => clearInterval(interval) };
  });
  onTestFinished(() => {
    spy.mockRestore();
    vi.useRealTimers();
  });
}
