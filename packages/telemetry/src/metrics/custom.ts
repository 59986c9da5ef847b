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

const WRAPPERS: {
  [Kind in InstrumentKind]: (record: Recorder, observe: Gauge['observe']) => Instruments[Kind];
} = {
  counter: (record) => ({ add: (value = 1, dimensions = undefined) => record(value, dimensions) }),
  histogram: (record) => ({ record }),
  gauge: (set, observe) => ({ set, observe }),
};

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
  private readonly byName = new Map<string, [Metric, Instruments[InstrumentKind]]>();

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
    const known = this.byName.get(name);
    if (known === undefined) return this.create(kind, name, options ?? {});
    this.checkAgreement(known[0], kind, options);
    return known[1] as Instruments[Kind];
  }

  private create<Kind extends InstrumentKind>(
    kind: Kind,
    name: string,
    { unit, description, buckets = DURATION_BOUNDS }: HistogramOptions,
  ): Instruments[Kind] {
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
      return WRAPPERS[kind](
        () => this.input.drop('invalid'),
        () => () => {},
      );
    }
    const bounds = kind === 'histogram' ? [...buckets] : undefined;
    const metric = new Metric({ name, instrument: kind, unit, description, bounds }, this.rules);
    const instrument = WRAPPERS[kind](
      (value, dimensions) => void this.record(metric, value, dimensions),
      (callback) =>
        this.observers.add(metric, callback, (value, dimensions) =>
          // A promise may settle after the client has closed, which is no loss to count.
          this.input.isRecording() ? this.record(metric, value, dimensions) : undefined,
        ),
    );
    this.metrics.push(metric);
    this.byName.set(name, [metric, instrument]);
    return instrument;
  }

  private checkAgreement(
    { definition }: Metric,
    kind: InstrumentKind,
    options: HistogramOptions | undefined,
  ): void {
    const { name, instrument } = definition;
    if (instrument !== kind) {
      throw new TypeError(
        `reqsight: ${JSON.stringify(name)} is already a ${instrument}; give the ${kind} another name.`,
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

  private record(
    metric: Metric,
    value: number,
    dimensions: Dimensions | undefined,
  ): Series | undefined {
    if (!this.input.admit()) return undefined;
    const { name, instrument } = metric.definition;
    const given = dimensions ?? NO_DIMENSIONS;
    try {
      if (!Number.isFinite(value)) throw new TypeError(`${toText(value)} is not a finite number`);
      if (value < 0 && instrument === 'counter') throw new RangeError('only a gauge can fall');
      if (!isRecord(given)) throw new TypeError('the dimensions are not an object');
      const series = findSeries(metric, given);
      series.add(value);
      return series;
    } catch (error) {
      this.input.drop('invalid');
      const consequence = 'The value was dropped. Fix the call.';
      this.rules.diagnostics.threw(`The ${instrument} ${JSON.stringify(name)}`, error, consequence);
      return undefined;
    }
  }
}
