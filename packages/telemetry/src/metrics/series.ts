import type { Properties } from '../items/items.ts';

/** The count, sum and bucket counts of a series over some period. */
export interface Totals {
  count: number;
  sum: number;
  /** One for each bound, and one more. Empty unless the metric is a histogram. */
  bucketCounts: number[];
}

/** The values that a metric has for one combination of dimensions. */
export class Series implements Totals {
  readonly dimensions: Readonly<Properties>;
  last = 0;
  /** The gauge callback that reported `last`, if one did. */
  observer: object | undefined = undefined;
  /** `count`, `sum`, `min`, `max` and `bucketCounts` cover only the current interval. */
  count = 0;
  sum = 0;
  min = Infinity;
  max = -Infinity;
  bucketCounts: number[];
  private mean = 0;
  private squaredDeviations = 0;
  private earlier: Totals | undefined = undefined;

  constructor(
    dimensions: Properties,
    private readonly bounds: readonly number[] | undefined,
  ) {
    this.dimensions = dimensions;
    this.bucketCounts = bounds ? Array(bounds.length + 1).fill(0) : [];
  }

  get stdDev(): number {
    return Math.sqrt(this.squaredDeviations / this.count);
  }

  add(value: number): void {
    this.last = value;
    this.observer = undefined;
    this.count++;
    this.sum += value;
    const { bounds } = this;
    if (bounds === undefined) return;
    if (value < this.min) this.min = value;
    if (value > this.max) this.max = value;
    // Welford's method: a sum of squares would lose a small spread among large values.
    const deviation = value - this.mean;
    this.mean += deviation / this.count;
    this.squaredDeviations += deviation * (value - this.mean);
    let bucket = 0;
    while (bucket < bounds.length && value > (bounds[bucket] as number)) bucket++;
    (this.bucketCounts[bucket] as number)++;
  }

  /** Returns the totals since the series was created. */
  totals(): Totals {
    const { earlier } = this;
    return {
      count: this.count + (earlier?.count ?? 0),
      sum: this.sum + (earlier?.sum ?? 0),
      bucketCounts: this.bucketCounts.map(
        (count, bucket) => count + (earlier?.bucketCounts[bucket] ?? 0),
      ),
    };
  }

  startInterval(): void {
    this.earlier = this.totals();
    this.count = this.sum = this.mean = this.squaredDeviations = 0;
    this.min = Infinity;
    this.max = -Infinity;
    this.bucketCounts = this.bucketCounts.map(() => 0);
  }
}
