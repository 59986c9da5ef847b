// https://opentelemetry.io/docs/specs/otel/metrics/api/
import type {
  Attributes,
  BatchObservableCallback,
  Counter,
  Gauge,
  Histogram,
  Meter,
  MetricOptions,
  Observable,
  UpDownCounter,
} from '@opentelemetry/api';
import {
  type Dimensions,
  type MetricKind,
  type MetricRecorder,
  type Pipeline,
  toOptionalText,
  toText,
} from '@reqsight/telemetry';
import { Increases } from './increases.ts';
import { BridgeObservable, type Reading, SharedCallback } from './observable.ts';

/** `ValueType.INT`, which the API does not export before version 1.3. */
const INTEGER = 0;
const DEFAULT_BOUNDS = [0, 5, 10, 25, 50, 75, 100, 250, 500, 750, 1000, 2500, 5000, 7500, 10_000];

type Recorder = (value: number, attributes?: Attributes) => void;

function boundsOf(options: MetricOptions | undefined): number[] {
  const advised = options?.advice?.explicitBucketBoundaries;
  if (!Array.isArray(advised)) return DEFAULT_BOUNDS;
  return [...new Set(advised.filter(Number.isFinite))].sort((a, b) => a - b);
}

function rounded(value: number, options: MetricOptions | undefined): number {
  return options?.valueType === INTEGER && Number.isFinite(value) ? Math.trunc(value) : value;
}

function bridged(observables: Observable[]): BridgeObservable[] {
  return [observables].flat().filter((each) => each instanceof BridgeObservable);
}

/** The meter of every library, since a client knows its metrics by name alone. */
export class BridgeMeter implements Meter {
  private readonly batches = new Map<BatchObservableCallback, SharedCallback>();
  private readonly stops = new Set<() => void>();
  private readonly increases = new WeakMap<object, Map<string, Increases>>();

  constructor(private readonly pipeline: Pipeline) {}

  createCounter(name: string, options?: MetricOptions): Counter {
    return { add: this.recorder('counter', name, options) };
  }

  createUpDownCounter(name: string, options?: MetricOptions): UpDownCounter {
    return { add: this.recorder('upDownCounter', name, options) };
  }

  createHistogram(name: string, options?: MetricOptions): Histogram {
    return { record: this.recorder('histogram', name, options) };
  }

  createGauge(name: string, options?: MetricOptions): Gauge {
    return { record: this.recorder('gauge', name, options) };
  }

  createObservableCounter(name: string, options?: MetricOptions): Observable {
    return this.observable('counter', name, options);
  }

  createObservableUpDownCounter(name: string, options?: MetricOptions): Observable {
    return this.observable('upDownCounter', name, options);
  }

  createObservableGauge(name: string, options?: MetricOptions): Observable {
    return this.observable('gauge', name, options);
  }

  addBatchObservableCallback(callback: BatchObservableCallback, observables: Observable[]): void {
    const shared =
      this.batches.get(callback) ??
      new SharedCallback(callback, (observe) => callback({ observe }));
    for (const observable of bridged(observables)) shared.attach(observable);
    if (shared.isUsed) this.batches.set(callback, shared);
  }

  removeBatchObservableCallback(
    callback: BatchObservableCallback,
    observables: Observable[],
  ): void {
    const shared = this.batches.get(callback);
    for (const observable of bridged(observables)) shared?.detach(observable);
    if (!shared?.isUsed) this.batches.delete(callback);
  }

  /** Stops calling the callbacks that have been added. */
  removeCallbacks(): void {
    for (const stop of this.stops) stop();
  }

  private recorder(kind: MetricKind, name: string, options: MetricOptions | undefined): Recorder {
    const metric = this.metric(kind, name, options);
    // The metric turns a list among the attributes into text.
    return (value, attributes) => metric?.record(rounded(value, options), attributes as Dimensions);
  }

  private observable(
    kind: MetricKind,
    name: string,
    options: MetricOptions | undefined,
  ): Observable {
    const metric = this.metric(kind, name, options);
    if (metric === undefined) return new BridgeObservable(() => () => {});
    return new BridgeObservable((source, read) => {
      const increases = kind === 'counter' ? this.increasesOf(source, name) : undefined;
      const stopReading = metric.observe((report) => {
        const reportAll = (reading: Reading): void => {
          for (const [key, { value, attributes }] of reading) {
            const observed = rounded(value, options);
            report(increases?.of(key, observed) ?? observed, attributes as Dimensions);
          }
          increases?.forgetAbsent(reading);
        };
        const reading = read();
        return reading instanceof Map ? reportAll(reading) : reading.then(reportAll);
      });
      const stop = (): void => {
        this.stops.delete(stop);
        stopReading();
      };
      this.stops.add(stop);
      return stop;
    });
  }

  /** Kept by callback, so that removing one and adding it again does not count its total twice. */
  private increasesOf(source: object, name: string): Increases {
    const byName = this.increases.get(source) ?? new Map<string, Increases>();
    const increases = byName.get(name) ?? new Increases();
    this.increases.set(source, byName.set(name, increases));
    return increases;
  }

  /** Returns `undefined` for an instrument that cannot be made, since the API may not throw. */
  private metric(
    kind: MetricKind,
    name: string,
    options: MetricOptions | undefined,
  ): MetricRecorder | undefined {
    try {
      return this.pipeline.metrics.custom.recorder(kind, name, {
        unit: toOptionalText(options?.unit || undefined),
        description: toOptionalText(options?.description || undefined),
        buckets: kind === 'histogram' ? boundsOf(options) : undefined,
      });
    } catch (error) {
      const reason = toText(error).replace(/^.*?reqsight: /, '');
      const message = `The OpenTelemetry instrument ${JSON.stringify(toText(name))} records nothing: ${reason}`;
      this.pipeline.diagnostics.warn(`otel-instrument:${reason}`, message);
      return undefined;
    }
  }
}
