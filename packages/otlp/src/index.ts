export { PROTOCOLS, type Protocol } from './endpoint.ts';
export { createOtlpExporter, type OtlpRoute, type OtlpSettings, otlpProbe } from './exporter.ts';
export { TEMPORALITIES, type Temporality } from './metrics/totals.ts';
export { SIGNALS, type Signal } from './signals.ts';
