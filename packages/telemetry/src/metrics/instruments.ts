import type { MetricAggregation } from '../items/items.ts';
import { aString, type Check, check, shape } from '../values/option-checks.ts';

/**
 * The labels that a metric is broken down by. Each combination of values is a separate series, so
 * keep ids out of them. `null`, `undefined` and `''` count as absent.
 */
export type Dimensions = Readonly<Record<string, string | number | boolean | null | undefined>>;

/** A total that only increases, such as the number of orders. */
export interface Counter {
  /**
   * Adds `value`, which is 1 by default. A negative or non-finite value is dropped with a warning.
   *
   * @example
   * ```ts
   * client.counter('orders').add(1, { plan: 'pro' });
   * ```
   */
  add(value?: number, dimensions?: Dimensions): void;
}

/** The distribution of many values, such as sizes or durations. */
export interface Histogram {
  /**
   * Records one value. A non-finite value is dropped with a warning.
   *
   * @example
   * ```ts
   * client.histogram('render time', { unit: 'ms' }).record(42, { page: 'home' });
   * ```
   */
  record(value: number, dimensions?: Dimensions): void;
}

/** A current level, such as a queue length. The last value set in an interval is reported. */
export interface Gauge {
  /**
   * Sets the current value. A non-finite value is dropped with a warning.
   *
   * @example
   * ```ts
   * client.gauge('queue length').set(17, { queue: 'mail' });
   * ```
   */
  set(value: number, dimensions?: Dimensions): void;
  /**
   * Reads the value from `callback` in each interval, and for each flush and Prometheus scrape.
   * Returns a function that removes the callback.
   *
   * @example
   * ```ts
   * const stop = client.gauge('queue length').observe(() => queue.length);
   * ```
   */
  observe(callback: GaugeCallback): () => void;
}

/**
 * Returns a gauge's value, or calls `report` once for each combination of dimensions. A promise is
 * awaited for up to a second. If the callback fails, the value is left out with a warning.
 */
export type GaugeCallback = (
  report: (value: number, dimensions?: Dimensions) => void,
  // biome-ignore lint/suspicious/noConfusingVoidType: lets a callback end without a return statement
) => number | void | PromiseLike<unknown>;

/** The options of a counter, gauge or histogram. */
export interface InstrumentOptions {
  /** What the metric measures, for outputs that show a description. */
  description?: string;
  /** The unit, such as `ms` or `By`. It labels the values and does not convert them. */
  unit?: string;
}

/** The options of a histogram. */
export interface HistogramOptions extends InstrumentOptions {
  /**
   * The upper bounds of the buckets: 1 to 100 finite numbers in ascending order.
   * @defaultValue 14 bounds from 5 to 10000
   */
  buckets?: readonly number[];
}

export type InstrumentKind = MetricAggregation['instrument'];

const MAX_BUCKETS = 100;
const INSTRUMENT_CHECKS = { description: aString, unit: aString };

const risingNumbers = check(
  `a list of 1 to ${MAX_BUCKETS} finite numbers in rising order`,
  (value) =>
    Array.isArray(value) &&
    value.length > 0 &&
    value.length <= MAX_BUCKETS &&
    [...value].every((bound, at) => Number.isFinite(bound) && (at === 0 || bound > value[at - 1])),
);

export const INSTRUMENT_OPTION_CHECKS: Readonly<Record<InstrumentKind, Check>> = {
  counter: shape<InstrumentOptions>(INSTRUMENT_CHECKS),
  gauge: shape<InstrumentOptions>(INSTRUMENT_CHECKS),
  histogram: shape<HistogramOptions>({ ...INSTRUMENT_CHECKS, buckets: risingNumbers }),
};
