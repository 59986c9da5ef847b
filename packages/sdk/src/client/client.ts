import type {
  Counter,
  DeliveryStats,
  FlushResult,
  Gauge,
  Histogram,
  HistogramOptions,
  InstrumentOptions,
  LogLevel,
  LogLevelDecision,
  PropertiesInput,
  Tracker,
} from '@reqsight/telemetry';
import { emptyStats, sumStats } from '@reqsight/telemetry';
import type { ClientUpdate } from '../configuration/options.ts';

export interface FlushOptions {
  /** How long to keep trying. @defaultValue 10000 */
  timeoutMs?: number;
}

export interface ClientStats extends DeliveryStats {
  /** The same counts for each output. The totals count an item once for each output it goes to. */
  outputs: Record<string, DeliveryStats>;
}

export interface Client extends Tracker {
  /** Adds properties to all items and log lines that `fn` causes. Scopes stack. */
  withScope<Result>(properties: PropertiesInput, fn: () => Result): Result;
  /** The same name gives the same instrument, as for the next two. A wrong argument throws. */
  counter(name: string, options?: InstrumentOptions): Counter;
  histogram(name: string, options?: HistogramOptions): Histogram;
  gauge(name: string, options?: InstrumentOptions): Gauge;
  /** Replaces these options while the app runs. If one is wrong it throws, and none changes. */
  update(changes: ClientUpdate): void;
  /** Sends all that was tracked before the call. Never rejects. */
  flush(options?: FlushOptions): Promise<FlushResult>;
  /** Flushes, then stops: no timer, socket, listener or patch is left. Never rejects. */
  close(options?: FlushOptions): Promise<FlushResult>;
  stats(): ClientStats;
  /** Tells whether a log line of this category and level is forwarded, and which rule decides. */
  explainLogLevel(category: string, level: LogLevel | number): LogLevelDecision;
}

export function sumClientStats(all: readonly ClientStats[]): ClientStats {
  const outputs: Record<string, DeliveryStats> = {};
  for (const [name, stats] of all.flatMap((each) => Object.entries(each.outputs))) {
    outputs[name] = sumStats([outputs[name] ?? emptyStats(), stats]);
  }
  return { ...sumStats(all.map(({ outputs: _, ...totals }) => totals)), outputs };
}
