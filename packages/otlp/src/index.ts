export { PROTOCOLS, type Protocol } from './endpoint.ts';
export { createOtlpExporter, type OtlpRoute, type OtlpSettings, otlpProbe } from './exporter.ts';
export { TEMPORALITIES, type Temporality } from './metrics/totals.ts';
export { RESOURCE_KEYS } from './resource.ts';
export { SIGNALS, type Signal } from './signals.ts';
export { SPAN_KINDS, STATUS_ERROR } from './spans.ts';
export { scanFields, varintOf, type WireField } from './wire/protobuf-reader.ts';
export { DELIMITED, FIXED_32, FIXED_64, ProtobufWriter, VARINT } from './wire/protobuf-writer.ts';
export {
  ANY_VALUE,
  EXPONENTIAL_POINT,
  type Field,
  HISTOGRAM_POINT,
  KEY_VALUE,
  LINK,
  LOG,
  METRIC,
  METRIC_DATA,
  NESTING,
  NUMBER_POINT,
  POINT,
  REPLY,
  RESOURCE,
  SCOPE,
  SPAN,
  SPAN_EVENT,
  STATUS,
  SUMMARY_POINT,
  VALUES,
} from './wire/schema.ts';
