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

/** Options for `client.flush()` and `client.close()`. */
export interface FlushOptions {
  /** How long to keep trying to send, in milliseconds. @defaultValue 10000 */
  timeoutMs?: number;
}

/** Counts of what has happened to a client's items, in total and for each output. */
export interface ClientStats extends DeliveryStats {
  /**
   * The delivery counts of each output, by its name. The totals count an item once for each output
   * that it goes to.
   */
  outputs: Record<string, DeliveryStats>;
}

/**
 * Records telemetry and sends it. Get one from `getClient()`, `configure()` or `createClient()`.
 */
export interface Client extends Tracker {
  /**
   * Runs `fn` and adds `properties` to all items and log lines that it causes. A nested scope adds
   * to the outer one. Returns what `fn` returns.
   *
   * @example
   * await client.withScope({ tenant: 'acme' }, () => importOrders());
   */
  withScope<Result>(properties: PropertiesInput, fn: () => Result): Result;
  /**
   * Returns the counter with this name, and creates it on first use. A counter adds up values.
   * Throws if an argument is wrong.
   *
   * @example
   * client.counter('items_enqueued').add(1, { source: 'web' });
   */
  counter(name: string, options?: InstrumentOptions): Counter;
  /**
   * Returns the histogram with this name, and creates it on first use. A histogram records the
   * distribution of values, such as sizes or durations. Throws if an argument is wrong.
   *
   * @example
   * client.histogram('upload_bytes', { unit: 'By', buckets: [1e3, 1e5, 1e7] }).record(48_213);
   */
  histogram(name: string, options?: HistogramOptions): Histogram;
  /**
   * Returns the gauge with this name, and creates it on first use. A gauge reports the last value
   * that was set, or what its callback returns. Throws if an argument is wrong.
   *
   * @example
   * client.gauge('queue_depth').set(17);
   */
  gauge(name: string, options?: InstrumentOptions): Gauge;
  /**
   * Changes options while the app runs. Each option that you pass replaces its earlier value as a
   * whole. If any option is wrong, this throws and changes nothing.
   *
   * @example
   * client.update({ logLevels: 'debug', sampling: { percent: 25 } });
   */
  update(changes: ClientUpdate): void;
  /**
   * Sends everything that was tracked before the call, and tries for up to 10 seconds by default.
   * Resolves with the numbers of items sent, spooled, dropped and still waiting. Never rejects.
   *
   * @example
   * const { sent, waiting } = await client.flush({ timeoutMs: 5000 });
   */
  flush(options?: FlushOptions): Promise<FlushResult>;
  /**
   * Flushes, then stops the client's timers and closes its sockets. It undoes the patches on shared
   * modules and removes the process listeners, unless another client still needs them. Patches on
   * the app's own objects, such as a pool, stay in place. Never rejects.
   *
   * @example
   * await client.close({ timeoutMs: 5000 });
   */
  close(options?: FlushOptions): Promise<FlushResult>;
  /**
   * Returns counts of what has happened to the items so far, in total and for each output.
   *
   * @example
   * const { sent, dropped } = client.stats();
   */
  stats(): ClientStats;
  /**
   * Tells whether a log line of this category and level is forwarded, and which rule decides.
   * Without a `destination`, such as `azure`, the line counts as forwarded if any destination gets it.
   *
   * @example
   * console.log(client.explainLogLevel('orders.db', 'debug').explanation);
   */
  explainLogLevel(
    category: string,
    level: LogLevel | number,
    destination?: string,
  ): LogLevelDecision;
}

export function sumClientStats(all: readonly ClientStats[]): ClientStats {
  const outputs: Record<string, DeliveryStats> = {};
  for (const [name, stats] of all.flatMap((each) => Object.entries(each.outputs))) {
    outputs[name] = sumStats([outputs[name] ?? emptyStats(), stats]);
  }
  return { ...sumStats(all.map(({ outputs: _, ...totals }) => totals)), outputs };
}
