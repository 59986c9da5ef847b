import { performance } from 'node:perf_hooks';
import type { Policy } from './policy.ts';

const MIN_WINDOW_SECONDS = 2;
/** A low limit needs a longer window, or a small burst of operations would look like high load. */
const MIN_WINDOW_OPERATIONS = 5;
const MAX_REMEMBERED_TRACES = 1000;

/** The sampling percentage for items with no rate of their own. It is fixed or falls under load. */
export class AdaptiveRate {
  /** The number of recent operations, which decays exponentially over time. */
  private arrivals = 0;
  private fadedAt = 0;
  /** Two maps are rotated, because deleting the oldest entry from a busy map is slow. */
  private byTrace = new Map<string, number>();
  private byOlderTrace = new Map<string, number>();

  /** The percentage that an operation would get now. */
  current({ percent, maxPerSecond }: Policy): number {
    if (maxPerSecond === undefined) return percent;
    const windowSeconds = Math.max(MIN_WINDOW_SECONDS, MIN_WINDOW_OPERATIONS / maxPerSecond);
    const now = performance.now();
    this.arrivals *= Math.exp((this.fadedAt - now) / 1000 / windowSeconds);
    this.fadedAt = now;
    // Keep one in N for a whole N, because the portal weights each item by a whole number.
    const oneIn = Math.ceil(this.arrivals / windowSeconds / maxPerSecond);
    return Math.min(percent, 100 / Math.max(1, oneIn));
  }

  /**
   * Like `current`, but remembered per trace, so that items outside any operation of this client
   * get the same percentage within one trace.
   */
  ofTrace(policy: Policy, traceId: string | undefined): number {
    const current = this.current(policy);
    if (policy.maxPerSecond === undefined || traceId === undefined) return current;
    const known = this.byTrace.get(traceId) ?? this.byOlderTrace.get(traceId);
    if (known !== undefined) return known;
    if (this.byTrace.size >= MAX_REMEMBERED_TRACES) {
      this.byOlderTrace = this.byTrace;
      this.byTrace = new Map();
    }
    this.byTrace.set(traceId, current);
    return current;
  }

  /** Counts an operation towards the load. */
  arrive(): void {
    this.arrivals++;
  }

  /** Clears the remembered percentages, because they may not match new options. */
  forgetTraces(): void {
    this.byTrace.clear();
    this.byOlderTrace.clear();
  }
}
