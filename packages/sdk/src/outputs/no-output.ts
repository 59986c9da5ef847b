import {
  countDropped,
  type Exporter,
  emptyStats,
  type FlushResult,
  sumFlushResults,
} from '@reqsight/telemetry';

/**
 * Creates an output that only counts items as dropped. It serves a client that has no destination
 * and has `stdoutFallback` off.
 */
export function createNoOutput(): Exporter {
  const counts = emptyStats();
  const nothingWaits = async (): Promise<FlushResult> => sumFlushResults([]);
  return {
    name: 'none',
    export() {
      counts.accepted++;
      countDropped(counts, 'no-destination');
    },
    flush: nothingWaits,
    close: nothingWaits,
    stats: () => ({ ...counts, dropped: { ...counts.dropped } }),
  };
}
