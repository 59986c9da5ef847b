import { performance } from 'node:perf_hooks';
import type { Diagnostics } from '../runtime/diagnostics.ts';
import { startTimer } from '../runtime/timers.ts';
import { runUntracked } from '../runtime/untracked.ts';
import { isThenable } from '../values/values.ts';
import type { Dimensions, GaugeCallback } from './instruments.ts';
import type { Metric } from './metric.ts';
import type { Series } from './series.ts';

const MAX_OBSERVERS = 10_000;
/** How long a send or a scrape waits for a callback's promise. */
const MAX_WAIT_MS = 1000;
/** A promise that is still pending after this long is given up, so that the gauge can recover. */
const MAX_CALL_MS = 30_000;

/** Records a value, and returns its series unless the value was dropped. */
type Recorder = (
  value: number,
  dimensions: Dimensions | undefined,
  reported: ReadonlySet<Series>,
) => Series | undefined;

interface Call {
  readonly startedAt: number;
  readonly reported: Set<Series>;
  settled?: Promise<void>;
}

/** Runs one callback of a gauge, and removes the series that it no longer reports. */
class Observer {
  /** The latest call, until the observer is stopped. */
  private call: Call | undefined = undefined;
  private isRunning = false;
  private series = new Set<Series>();
  private readonly label: string;

  constructor(
    private readonly metric: Metric,
    private readonly callback: GaugeCallback,
    private readonly record: Recorder,
    private readonly diagnostics: Diagnostics,
  ) {
    this.label = `The callback of the ${metric.definition.instrument} ${JSON.stringify(metric.definition.name)}`;
  }

  /** Calls the callback unless it is still running. Returns its promise if that is worth a wait. */
  read(): Promise<void> | undefined {
    if (this.call && this.isRunning) {
      const ageMs = performance.now() - this.call.startedAt;
      if (ageMs < MAX_CALL_MS) return ageMs < MAX_WAIT_MS ? this.call.settled : undefined;
      const message = `${this.label} did not finish in ${MAX_CALL_MS / 1000} s, so a value is missing. Give its work a timeout.`;
      this.diagnostics.warn(`slow:${this.label}`, message);
      this.keepOnly(new Set());
    }
    return runUntracked(() => this.start());
  }

  stop(): void {
    this.call = undefined;
    this.keepOnly(new Set());
  }

  private start(): Promise<void> | undefined {
    const call: Call = { startedAt: performance.now(), reported: new Set() };
    this.call = call;
    this.isRunning = true;
    const report = (value: number, dimensions?: Dimensions): void => {
      const series = this.call === call && this.record(value, dimensions, call.reported);
      if (!series) return;
      series.observer = this;
      call.reported.add(series);
      this.series.add(series);
    };
    const finish = (result?: unknown): void => {
      if (this.call !== call) return;
      // A callback that calls `report` may return something by the way, as `list.map()` does.
      const isValue = result != null && !Array.isArray(result) && call.reported.size === 0;
      if (isValue) report(result as number);
      this.isRunning = false;
      this.keepOnly(call.reported);
    };
    const fail = (error: unknown): void => {
      this.diagnostics.threw(this.label, error, 'That value is missing.');
      finish();
    };
    try {
      const result = this.callback(report);
      if (isThenable(result)) call.settled = Promise.resolve(result).then(finish).catch(fail);
      else finish(result);
    } catch (error) {
      fail(error);
    }
    return call.settled;
  }

  private keepOnly(kept: Set<Series>): void {
    const stale = [...this.series].filter((each) => !kept.has(each) && each.observer === this);
    if (stale.length > 0) this.metric.remove(new Set(stale));
    this.series = kept;
  }
}

/** How a reading waits for the callbacks that return promises. */
export interface ReadOptions {
  /** The wait ends after this long, or after a second if that is sooner. */
  readonly waitMs?: number;
  readonly keepsProcessAlive?: boolean;
}

/** The callbacks of all of a client's gauges. */
export class Observers {
  private readonly all = new Set<Observer>();

  constructor(private readonly diagnostics: Diagnostics) {}

  /** Returns a function that removes the callback and its series. */
  add(metric: Metric, callback: GaugeCallback, record: Recorder): () => void {
    if (typeof callback !== 'function') {
      throw new TypeError('reqsight: observe() needs a function, as in observe(() => queue.size).');
    }
    const observer = new Observer(metric, callback, record, this.diagnostics);
    if (this.all.size < MAX_OBSERVERS) this.all.add(observer);
    else {
      const message = `There are ${MAX_OBSERVERS} gauge callbacks already, so later ones are not read. Call observe() once for each, at start-up.`;
      this.diagnostics.warn('observers', message);
    }
    return () => {
      this.all.delete(observer);
      observer.stop();
    };
  }

  /** Runs the callbacks. Returns a promise, which never rejects, only if there is one to wait for. */
  read({ waitMs = MAX_WAIT_MS, keepsProcessAlive }: ReadOptions): Promise<void> | undefined {
    // The copy is needed because a callback may add or remove callbacks.
    const pending = [...this.all].flatMap((each) => (this.all.has(each) && each.read()) || []);
    if (pending.length === 0) return undefined;
    return new Promise((resolve) => {
      const timer = startTimer(resolve, Math.min(waitMs, MAX_WAIT_MS));
      if (keepsProcessAlive) timer.ref();
      void Promise.all(pending).then(() => {
        timer.close();
        resolve();
      });
    });
  }
}
