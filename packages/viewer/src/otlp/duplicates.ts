// A service can send the same telemetry both as envelopes and as OTLP. The first to arrive is kept.
import { hash } from 'node:crypto';
import { performance } from 'node:perf_hooks';
import type { ItemSummary } from '../api.ts';
import { isRejected } from '../envelopes/flags.ts';
import type { MetricPoint } from '../envelopes/metric-point.ts';

export type Protocol = 'envelopes' | 'otlp';

/** An item is remembered for at least this long, unless this many others arrive first. */
const MEMORY_MS = 30_000;
const MEMORY_ITEMS = 50_000;

/** Has only what both protocols state alike. They give a metric different times, for example. */
function identityOf(item: ItemSummary, metric: MetricPoint | undefined): unknown[] {
  const { kind, role, traceId, spanId, parentId, time, name } = item;
  if (metric) {
    const { dimensions, count, sum } = metric;
    // A difference of two totals is not exact.
    return [role, metric.name.replaceAll('/', '.'), dimensions, count, sum.toPrecision(6)];
  }
  if (spanId) return [kind, traceId, spanId];
  return [traceId ?? role, parentId, Math.floor(time), name];
}

export class DuplicateFilter {
  /** For each identity, how many more have come as OTLP than as envelopes. */
  private newer = new Map<number, number>();
  private older = new Map<number, number>();
  private newerSince = performance.now();

  /** Each item cancels one from the other protocol, so a line that is logged twice shows twice. */
  isCopy(item: ItemSummary, metric: MetricPoint | undefined, protocol: Protocol): boolean {
    if (isRejected(item)) return false;
    this.forgetOld();
    const digest = hash('sha256', JSON.stringify(identityOf(item, metric)));
    const key = Number.parseInt(digest.slice(0, 13), 16);
    const step = protocol === 'otlp' ? 1 : -1;
    const balance = this.newer.get(key) ?? this.older.get(key) ?? 0;
    this.newer.set(key, balance + step);
    return balance * step < 0;
  }

  private forgetOld(): void {
    const age = performance.now() - this.newerSince;
    if (age < MEMORY_MS && this.newer.size < MEMORY_ITEMS) return;
    this.older = age < 2 * MEMORY_MS ? this.newer : new Map();
    this.newer = new Map();
    this.newerSince += age;
  }
}
