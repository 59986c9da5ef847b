import type { MetricAggregation } from '../items/items.ts';
import { aString, type Check, check, shape } from '../values/option-checks.ts';

/** What a value is broken down by. Each combination is a series, so keep ids out of them. */
export type Dimensions = Readonly<Record<string, string | number | boolean | null | undefined>>;

/** A total that only rises. */
export interface Counter {
  /** `value` is 1 unless given. */
  add(value?: number, dimensions?: Dimensions): void;
}

/** The spread of many values, such as sizes or durations. */
export interface Histogram {
  record(value: number, dimensions?: Dimensions): void;
}

/** A level, of which the last value counts. */
export interface Gauge {
  set(value: number, dimensions?: Dimensions): void;
}

export interface InstrumentOptions {
  description?: string;
  /** Such as `ms` or `By`. It labels the values and does not convert them. */
  unit?: string;
}

export interface HistogramOptions extends InstrumentOptions {
  /** Upper bounds, in rising order. @defaultValue 14 bounds from 5 to 10000 */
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
