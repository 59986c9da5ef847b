import { performance } from 'node:perf_hooks';

const MAX_DRIFT_MS = 5;
/** The system clock is read only this often, because that is the slowest step of `wallTime`. */
const CHECK_INTERVAL_MS = 10;
let origin = performance.timeOrigin;
let checkedAt = Number.NEGATIVE_INFINITY;

/**
 * Converts a fresh `performance.now()` reading to milliseconds since 1970. The result is finer than
 * `Date.now()`, so items sort in the right order. It follows the system clock when that is set or
 * the machine has slept.
 */
export function wallTime(monotonicNow: number = performance.now()): number {
  if (monotonicNow - checkedAt > CHECK_INTERVAL_MS) {
    checkedAt = monotonicNow;
    const systemOrigin = Date.now() - monotonicNow;
    if (Math.abs(origin - systemOrigin) > MAX_DRIFT_MS) origin = systemOrigin;
  }
  return origin + monotonicNow;
}
