export type { Batch } from './batching/batch.ts';
export { Channel } from './channel.ts';
export { createExporterChannel } from './custom/channel.ts';
export {
  checkExporters,
  type ExportContext,
  type Exporter,
  type ExportResult,
} from './custom/exporter.ts';
export type { Destination, Reply, SendResult } from './destination.ts';
export { SendFailure } from './http/failure.ts';
export { chooseProxy } from './http/proxy.ts';
export { Transport } from './http/transport.ts';
export {
  checkDeliveryOptions,
  DELIVERY_MODES,
  type DeliveryOptions,
  type DeliverySettings,
  MAX_AGE_MS,
  MAX_SEND_TIMEOUT_MS,
  withDefaults,
} from './options.ts';
export { type Probe, sendProbe } from './sending/probe.ts';
export { describeFolderProblem, prepareFolder, spoolFolderPath } from './spool/folder.ts';
