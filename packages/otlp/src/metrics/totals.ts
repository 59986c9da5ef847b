import type { Point } from './point.ts';

const MAX_SERIES = 20_000;
/**
 * A series' key contains its name and attributes, so the key lengths approximate the memory used.
 */
const MAX_KEYS_LENGTH = 16 * 1024 * 1024;

type MinOrMax = (a: number, b: number) => number;

function extreme(pick: MinOrMax, a: number | undefined, b: number | undefined): number | undefined {
  return a === undefined || b === undefined ? undefined : pick(a, b);
}

function sum(total: Point, point: Point): Point {
  const { buckets } = point;
  const counts = buckets?.counts.map((count, index) => count + (total.buckets?.counts[index] ?? 0));
  return {
    ...point,
    start: total.start,
    time: Math.max(total.time, point.time),
    value: total.value + point.value,
    count: total.count + point.count,
    min: extreme(Math.min, total.min, point.min),
    max: extreme(Math.max, total.max, point.max),
    buckets: buckets && counts && { bounds: buckets.bounds, counts },
  };
}

export const TEMPORALITIES = ['cumulative', 'delta'] as const;
export type Temporality = (typeof TEMPORALITIES)[number];

/** Turns the points of single intervals into totals since each series began. */
export class CumulativeTotals {
  /** The least recently updated series comes first. */
  private readonly series = new Map<string, { total: Point; isIdle: boolean }>();
  private keysLength = 0;

  add(point: Point): Point {
    if (!point.staysCurrent) return point;
    const { name, instrument, attributes, context, buckets } = point;
    const labels = [attributes, context].map((fields) => Object.entries(fields).sort());
    const key = JSON.stringify([name, instrument, buckets?.bounds, labels]);
    const before = this.series.get(key)?.total;
    const total = before && instrument !== 'gauge' ? sum(before, point) : point;
    if (!this.series.delete(key)) this.keysLength += key.length;
    this.series.set(key, { total, isIdle: false });
    // An evicted series comes back with a new start time, which is how OTLP signals a reset.
    while (this.series.size > MAX_SERIES || this.keysLength > MAX_KEYS_LENGTH) {
      const oldest = this.series.keys().next().value as string;
      this.series.delete(oldest);
      this.keysLength -= oldest.length;
    }
    return total;
  }

  /**
   * Repeats each series that had no point since the last call, so that no back end marks it stale.
   */
  *repeatIdle(time: number): Iterable<Point> {
    for (const series of this.series.values()) {
      if (series.isIdle && time > series.total.time) yield { ...series.total, time };
      series.isIdle = true;
    }
  }
}
