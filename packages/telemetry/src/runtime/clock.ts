import { performance } from 'node:perf_hooks';

const MAX_DRIFT_MS = 5;
/** Reading the system clock costs more than all else here. */
const CHECK_INTERVAL_MS = 10;
let origin = performance.timeOrigin;
let checkedAt = Number.NEGATIVE_INFINITY;

/**
 * The time of day at a `performance.now()` reading just taken. It is finer than `Date.now()`, so
 * items sort truly, and follows the system clock when that is set or the machine has slept.
 */
export function wallTime(monotonicNow: number = performance.now()): number {
  if (monotonicNow - checkedAt > CHECK_INTERVAL_MS) {
    checkedAt = monotonicNow;
    const systemOrigin = Date.now() - monotonicNow;
    if (Math.abs(origin - systemOrigin) > MAX_DRIFT_MS) origin = systemOrigin;
  }
  return origin + monotonicNow;
}
