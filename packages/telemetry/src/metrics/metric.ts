import { performance } from 'node:perf_hooks';
import { commonFields } from '../items/create.ts';
import {
  type MetricAggregation,
  type MetricItem,
  OVERFLOW_DIMENSION,
  type Properties,
  type PropertyValue,
} from '../items/items.ts';
import { wallTime } from '../runtime/clock.ts';
import type { Diagnostics } from '../runtime/diagnostics.ts';
import type { SecretMask } from '../secrets/mask.ts';
import { truncate } from '../values/text.ts';
import { Series } from './series.ts';
import { SeriesIndex } from './series-index.ts';

const MAX_DIMENSION_LENGTH = 256;

/**
 * Truncates a key, because the index keeps its keys in memory. The limit is longer than a
 * dimension's, since masking a secret can shorten the text afterwards.
 */
export function shortKey<Key>(key: Key): Key {
  return typeof key === 'string' ? (truncate(key, 4 * MAX_DIMENSION_LENGTH) as Key) : key;
}

/** In milliseconds, the bounds that OpenTelemetry advises for HTTP durations. */
export const DURATION_BOUNDS: readonly number[] = [
  5, 10, 25, 50, 75, 100, 250, 500, 750, 1000, 2500, 5000, 7500, 10_000,
];

export interface MetricDefinition
  extends Omit<MetricAggregation, 'intervalMs' | 'buckets' | 'observed'> {
  readonly name: string;
  readonly bounds?: readonly number[];
}

/** What all metrics of a client share. It changes when the client's options do. */
export interface MetricRules {
  readonly diagnostics: Diagnostics;
  maxSeries: number;
  mask: SecretMask | undefined;
  /** A scrape reads running totals, so no series can be forgotten. */
  isScraped: boolean;
}

type Dimension = [name: string, value: PropertyValue];

/** Truncates text and replaces lone surrogates, so two series cannot become equal once encoded. */
function normalize(text: string): string {
  return Buffer.from(truncate(text, MAX_DIMENSION_LENGTH)).toString();
}

/** One named metric and its series, of which there are at most `maxSeries` plus overflow. */
export class Metric {
  /** A cache of series by dimension values. On a miss, callers store the result of `seriesFor`. */
  index = new SeriesIndex();
  private indexed = 0;
  private readonly byKey = new Map<string, Series>();
  private intervalStart = performance.now();

  constructor(
    readonly definition: MetricDefinition,
    private readonly rules: MetricRules,
  ) {}

  get series(): Iterable<Series> {
    return this.byKey.values();
  }

  /**
   * Finds or creates the series for these dimensions. As in Prometheus, their order does not
   * matter, `1` equals `'1'`, and an empty value counts as absent.
   */
  seriesFor(given: Readonly<Record<string, PropertyValue | undefined>>): Series {
    const { mask, maxSeries } = this.rules;
    if (++this.indexed > 2 * maxSeries) this.clearIndex();
    const dimensions = Object.entries(given)
      .filter((entry): entry is Dimension => entry[1] !== undefined && entry[1] !== '')
      .map(([name, value]): Dimension => {
        const masked = mask?.field(name, value) ?? value;
        return [name, typeof masked === 'string' ? normalize(masked) : masked];
      })
      .sort(([a], [b]) => (a < b ? -1 : 1));
    return this.find(dimensions, this.byKey.size < maxSeries) ?? this.overflow(given);
  }

  remove(unwanted: ReadonlySet<Series>): void {
    for (const [key, series] of this.byKey) if (unwanted.has(series)) this.byKey.delete(key);
    this.clearIndex();
  }

  /** One item for each series that has had a value since the last call. */
  endInterval(): MetricItem[] {
    const now = performance.now();
    const intervalMs = now - this.intervalStart;
    const time = wallTime(now) - intervalMs;
    const active = [...this.series].filter((series) => series.count > 0);
    const items = active.map((series) => this.toItem(series, time, intervalMs));
    this.intervalStart = now;
    if (this.rules.isScraped || this.definition.isUpDown) {
      for (const series of active) series.startInterval();
    } else {
      this.byKey.clear();
      this.clearIndex();
    }
    return items;
  }

  private find(dimensions: Dimension[], mayAdd: boolean): Series | undefined {
    const key = JSON.stringify(dimensions.flat().map(String));
    if (mayAdd && !this.byKey.has(key)) {
      const properties: Properties = Object.fromEntries(dimensions);
      this.byKey.set(key, new Series(properties, this.definition.bounds));
    }
    return this.byKey.get(key);
  }

  private overflow({ success, errorType }: Readonly<Partial<Properties>>): Series {
    const { name, builtIn } = this.definition;
    this.rules.diagnostics.warn(
      `series:${name}`,
      `The metric ${JSON.stringify(name)} has reached ${this.rules.maxSeries} series, so further ` +
        `ones are counted together under ${OVERFLOW_DIMENSION}=true. Keep ids out of its ` +
        'dimensions, or raise metrics.maxSeries.',
    );
    const dimensions: Dimension[] = [[OVERFLOW_DIMENSION, true]];
    // Overflow series keep the outcome, so that failure rates stay correct.
    if (builtIn && errorType) dimensions.push(['errorType', '_OTHER']);
    if (builtIn && success !== undefined) dimensions.push(['success', success]);
    return this.find(dimensions, true) as Series;
  }

  private clearIndex(): void {
    this.index = new SeriesIndex();
    this.indexed = 0;
  }

  private toItem(series: Series, time: number, intervalMs: number): MetricItem {
    const { name, bounds, ...described } = this.definition;
    const spread = bounds && series;
    const buckets = bounds && { bounds, counts: series.bucketCounts };
    return {
      kind: 'metric',
      ...commonFields(time),
      properties: { ...series.dimensions },
      name,
      namespace: undefined,
      value: described.instrument === 'gauge' ? series.last : series.sum,
      count: spread?.count,
      min: spread?.min,
      max: spread?.max,
      stdDev: spread?.stdDev,
      aggregation: {
        ...described,
        intervalMs,
        buckets,
        ...(series.observer && { observed: true }),
      },
    };
  }
}
