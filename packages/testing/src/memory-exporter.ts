import { type Exporter, emptyStats, sumFlushResults } from '@reqsight/telemetry';

export function createMemoryExporter(receive: Exporter['export']): Exporter {
  let received = 0;
  const nothingWaits = async () => sumFlushResults([]);
  return {
    name: 'memory',
    export(item, defaults) {
      received++;
      receive(item, defaults);
    },
    flush: nothingWaits,
    close: nothingWaits,
    stats: () => ({ ...emptyStats(), accepted: received, sent: received }),
  };
}
