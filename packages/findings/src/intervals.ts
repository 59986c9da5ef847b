import type { Interval } from './types.ts';

/** Stored times may be rounded to this, so calls that overlap by less count as consecutive. */
export const CLOCK_ERROR_MS = 1;

export const endOf = ({ time, duration }: Interval): number => time + duration;

/** The part of `interval` that lies inside `outer`. */
export function clip(interval: Interval, outer: Interval): Interval {
  const time = Math.max(interval.time, outer.time);
  return { time, duration: Math.max(0, Math.min(endOf(interval), endOf(outer)) - time) };
}

/** The time during which at least one of the intervals lasted. */
export function coveredMs(intervals: readonly Interval[]): number {
  let covered = 0;
  let reached = Number.NEGATIVE_INFINITY;
  for (const interval of intervals.toSorted((a, b) => a.time - b.time)) {
    covered += Math.max(0, endOf(interval) - Math.max(reached, interval.time));
    reached = Math.max(reached, endOf(interval));
  }
  return covered;
}
