import {
  countDropped,
  type Exporter,
  emptyStats,
  type FlushResult,
  sumFlushResults,
} from '@reqsight/telemetry';

/** For a client with no destination that is not to print either. It only counts. */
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
