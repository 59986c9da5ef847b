import {
  applyDefaults,
  type Exporter,
  emptyStats,
  type Item,
  sumFlushResults,
} from '@reqsight/telemetry';

/** Passes each item to `receive` as a destination would see it, with the client's defaults. */
export function createMemoryExporter(receive: (item: Item) => void): Exporter {
  let received = 0;
  const nothingWaits = async () => sumFlushResults([]);
  return {
    name: 'memory',
    export(item, defaults) {
      received++;
      receive(applyDefaults(item, defaults));
    },
    flush: nothingWaits,
    close: nothingWaits,
    stats: () => ({ ...emptyStats(), accepted: received, sent: received }),
  };
}
