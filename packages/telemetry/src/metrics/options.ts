import { aBoolean, aNumber, type Check, shape } from '../values/option-checks.ts';

/** Chooses the built-in metrics, and how all metrics are aggregated. */
export interface MetricsOptions {
  /**
   * Counts and times requests, dependencies and exceptions, before sampling.
   * @defaultValue on for Application Insights, OTLP and Prometheus, off for stdout and tests
   */
  standard?: boolean;
  /**
   * Reports CPU, memory and event-loop delay.
   * @defaultValue on for Application Insights, OTLP and Prometheus, off for stdout and tests
   */
  process?: boolean;
  /**
   * Sends Application Insights the metric `HeartbeatState` every 15 minutes.
   * @defaultValue the same as `process`
   */
  heartbeat?: boolean;
  /** How often aggregates are sent, in milliseconds from 100 to 3600000. @defaultValue 60000 */
  intervalMs?: number;
  /**
   * The most series that one metric keeps, from 1 to 100000. Further combinations of dimensions
   * share an overflow series.
   * @defaultValue 1000
   */
  maxSeries?: number;
}

export const checkMetricsOptions: Check = shape<MetricsOptions>({
  standard: aBoolean,
  process: aBoolean,
  heartbeat: aBoolean,
  intervalMs: aNumber(100, 3_600_000),
  maxSeries: aNumber(1, 100_000),
});
