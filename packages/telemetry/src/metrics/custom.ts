import type { PropertyValue } from '../items/items.ts';
import { isRecord } from '../values/option-checks.ts';
import { readField, toPropertyValue, toText } from '../values/values.ts';
import {
  type Counter,
  type Dimensions,
  type Gauge,
  type Histogram,
  type HistogramOptions,
  INSTRUMENT_OPTION_CHECKS,
  type InstrumentKind,
} from './instruments.ts';
import { DURATION_BOUNDS, Metric, type MetricRules, shortKey } from './metric.ts';
import { Observers } from './observers.ts';
import type { Series } from './series.ts';

const MAX_METRICS = 1000;
/** The longest metric name that Application Insights accepts. */
const MAX_NAME_LENGTH = 150;

interface Instruments {
  counter: Counter;
  histogram: Histogram;
  gauge: Gauge;
}

type Recorder = (value: number, dimensions?: Dimensions) => void;

/** An up-down counter is a gauge whose level is the sum of the values that were added. */
export type MetricKind = InstrumentKind | 'upDownCounter';

/** Records the values of one metric, whatever its kind. */
export interface MetricRecorder {
  readonly record: Recorder;
  /** A counter's callback reports increases, and that of any other kind reports levels. */
  readonly observe: Gauge['observe'];
}

const WRAPPERS: { [Kind in InstrumentKind]: (recorder: MetricRecorder) => Instruments[Kind] } = {
  counter: ({ record }) => ({
    add: (value = 1, dimensions = undefined) => record(value, dimensions),
  }),
  histogram: ({ record }) => ({ record }),
  gauge: ({ record, observe }) => ({ set: record, observe }),
};

interface Entry {
  /** `undefined` past the limit on the number of metrics. */
  readonly metric: Metric | undefined;
  readonly recorder: MetricRecorder;
  instrument?: Instruments[InstrumentKind];
}

function kindOf({ definition }: Metric): MetricKind {
  return definition.isUpDown ? 'upDownCounter' : definition.instrument;
}

/** The calls that an instrument makes to its client when it records a value. */
export interface MetricInput {
  /** Whether the client is enabled and open. */
  isRecording(): boolean;
  /** Whether a value is to be recorded now. If the client is closed, it counts as dropped. */
  admit(): boolean;
  /** Counts a value that is lost. */
  drop(reason: string): void;
}

function readDimension(dimensions: object, name: string): PropertyValue | undefined {
  const value = readField(dimensions, name);
  if (value == null) return undefined;
  return shortKey(toPropertyValue(value));
}

function findSeries(metric: Metric, dimensions: Dimensions): Series {
  let node = metric.index;
  for (const name in dimensions) node = node.at(shortKey(name)).at(readDimension(dimensions, name));
  if (node.series === undefined) {
    const plain = new Map<string, PropertyValue | undefined>();
    for (const name in dimensions) plain.set(shortKey(name), readDimension(dimensions, name));
    node.series = metric.seriesFor(Object.fromEntries(plain));
  }
  return node.series;
}

const NO_DIMENSIONS: Dimensions = {};

/** The app's own counters, histograms and gauges, by name. */
export class CustomMetrics {
  readonly metrics: Metric[] = [];
  readonly observers: Observers;
  private readonly byName = new Map<string, Entry>();

  constructor(
    private readonly rules: MetricRules,
    private readonly input: MetricInput,
  ) {
    this.observers = new Observers(rules.diagnostics);
  }

  /** Creates the instrument, or returns the one with this name. Throws on an invalid argument. */
  instrument<Kind extends InstrumentKind>(
    kind: Kind,
    name: string,
    options: HistogramOptions | undefined,
  ): Instruments[Kind] {
    if (options !== undefined) INSTRUMENT_OPTION_CHECKS[kind](options, 'options');
    const entry = this.find(kind, name, options);
    entry.instrument ??= WRAPPERS[kind](entry.recorder);
    return entry.instrument as Instruments[Kind];
  }

  /** As `instrument()`, for the OpenTelemetry API, which has more kinds and checks its own options. */
  recorder(kind: MetricKind, name: string, options: HistogramOptions): MetricRecorder {
    return this.find(kind, name, options).recorder;
  }

  private find(kind: MetricKind, name: string, options: HistogramOptions | undefined): Entry {
    const known = this.byName.get(name);
    if (known?.metric === undefined) return this.create(kind, name, options ?? {});
    this.checkAgreement(known.metric, kind, options);
    return known;
  }

  private create(
    kind: MetricKind,
    name: string,
    { unit, description, buckets = DURATION_BOUNDS }: HistogramOptions,
  ): Entry {
    if (typeof name !== 'string' || name.trim() === '' || name.length > MAX_NAME_LENGTH) {
      throw new TypeError(
        `reqsight: a ${kind} needs a name of 1 to ${MAX_NAME_LENGTH} characters first, as in ${kind}('orders').`,
      );
    }
    if (this.metrics.length >= MAX_METRICS) {
      this.rules.diagnostics.warn(
        'metrics',
        `There are ${MAX_METRICS} metrics already, so ${JSON.stringify(name)} and later ones record ` +
          'nothing. Move what varies from their names into dimensions.',
      );
      const recorder = { record: () => this.input.drop('invalid'), observe: () => () => {} };
      return { metric: undefined, recorder };
    }
    const bounds = kind === 'histogram' ? [...buckets] : undefined;
    const shape =
      kind === 'upDownCounter'
        ? { instrument: 'gauge' as const, isUpDown: true }
        : { instrument: kind };
    const metric = new Metric({ name, ...shape, unit, description, bounds }, this.rules);
    const entry = { metric, recorder: this.recorderFor(metric) };
    this.metrics.push(metric);
    this.byName.set(name, entry);
    return entry;
  }

  private recorderFor(metric: Metric): MetricRecorder {
    const { instrument, isUpDown } = metric.definition;
    const observe: Gauge['observe'] = (callback) =>
      this.observers.add(metric, callback, (value, dimensions, reported) => {
        // A promise may settle after the client has closed, which is no loss to count.
        if (!this.input.isRecording()) return undefined;
        const series = this.record(metric, value, dimensions, reported);
        // A counter keeps its total when a callback stops reporting it.
        return instrument === 'counter' ? undefined : series;
      });
    // A level that has not changed is still current, so it is sent in each interval.
    if (isUpDown) {
      observe(() => {
        for (const series of metric.series) if (!series.observer) series.add(series.last);
      });
    }
    return { record: (value, dimensions) => void this.record(metric, value, dimensions), observe };
  }

  private checkAgreement(
    metric: Metric,
    kind: MetricKind,
    options: HistogramOptions | undefined,
  ): void {
    const { definition } = metric;
    const { name } = definition;
    if (kindOf(metric) !== kind) {
      throw new TypeError(
        `reqsight: ${JSON.stringify(name)} is already a ${kindOf(metric)}; give the ${kind} another name.`,
      );
    }
    if (options === undefined) return;
    const { unit = definition.unit, description = definition.description, buckets } = options;
    const sameBuckets = buckets === undefined || String(buckets) === String(definition.bounds);
    if (sameBuckets && unit === definition.unit && description === definition.description) return;
    this.rules.diagnostics.warn(
      `options:${name}`,
      `The ${kind} ${JSON.stringify(name)} was first made with other options, which stay in force. ` +
        'Make it once and share it.',
    );
  }

  /** `reported` has the series that a callback has reported so far in its current call. */
  private record(
    metric: Metric,
    value: number,
    dimensions: Dimensions | undefined,
    reported?: ReadonlySet<Series>,
  ): Series | undefined {
    if (!this.input.admit()) return undefined;
    const { name, instrument, isUpDown } = metric.definition;
    const given = dimensions ?? NO_DIMENSIONS;
    try {
      if (!Number.isFinite(value)) throw new TypeError(`${toText(value)} is not a finite number`);
      if (value < 0 && instrument === 'counter') throw new RangeError('only a gauge can fall');
      if (!isRecord(given)) throw new TypeError('the dimensions are not an object');
      const series = findSeries(metric, given);
      // Several observed levels can share a series, as they do in the overflow series.
      const isAdded = isUpDown && (reported?.has(series) ?? true);
      series.add(isAdded ? series.last + value : value);
      return series;
    } catch (error) {
      this.input.drop('invalid');
      const consequence = 'The value was dropped. Fix the call.';
      this.rules.diagnostics.threw(`The ${instrument} ${JSON.stringify(name)}`, error, consequence);
      return undefined;
    }
  }
}
