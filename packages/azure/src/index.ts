export { type Connection, parseConnectionString } from './connection-string.ts';
export type { TokenCredential } from './entra.ts';
export { EnvelopeEncoder } from './envelope.ts';
export { azureProbe, createAzureExporter } from './exporter.ts';
export { loadLiveMetrics } from './live-metrics/load.ts';
export type { LiveStream, LiveStreamSettings } from './live-metrics/stream.ts';
