// The fields that we write or read, from https://github.com/open-telemetry/opentelemetry-proto
import type { Signal } from '../signals.ts';

export interface Field {
  /** The protobuf field number. Except for flags, it must be under 16: a tag is one byte. */
  readonly number: number;
  /** The field's name in JSON. */
  readonly name: string;
  readonly repeats: boolean;
}

const one = (number: number, name: string): Field => ({ number, name, repeats: false });
const many = (number: number, name: string): Field => ({ number, name, repeats: true });

/** The lists that lead from a request down to its records. */
export interface Nesting {
  readonly resources: Field;
  readonly scopes: Field;
  readonly records: Field;
}

function nesting(resources: string, scopes: string, records: string): Nesting {
  return { resources: many(1, resources), scopes: many(2, scopes), records: many(2, records) };
}

export const NESTING: Readonly<Record<Signal, Nesting>> = {
  traces: nesting('resourceSpans', 'scopeSpans', 'spans'),
  logs: nesting('resourceLogs', 'scopeLogs', 'logRecords'),
  metrics: nesting('resourceMetrics', 'scopeMetrics', 'metrics'),
};

export const RESOURCE = { itself: one(1, 'resource'), attributes: many(1, 'attributes') };
export const SCOPE = { itself: one(1, 'scope'), name: one(1, 'name'), version: one(2, 'version') };
export const STRING_VALUE = one(1, 'stringValue');
export const KEY_VALUE = { key: one(1, 'key'), value: one(2, 'value') };
export const ANY_VALUE = {
  text: STRING_VALUE,
  boolean: one(2, 'boolValue'),
  integer: one(3, 'intValue'),
  double: one(4, 'doubleValue'),
  list: one(5, 'arrayValue'),
  map: one(6, 'kvlistValue'),
  bytes: one(7, 'bytesValue'),
};
/** The members of a list or a map. */
export const VALUES = many(1, 'values');

export const SPAN = {
  traceId: one(1, 'traceId'),
  spanId: one(2, 'spanId'),
  traceState: one(3, 'traceState'),
  parentSpanId: one(4, 'parentSpanId'),
  name: one(5, 'name'),
  kind: one(6, 'kind'),
  start: one(7, 'startTimeUnixNano'),
  end: one(8, 'endTimeUnixNano'),
  attributes: many(9, 'attributes'),
  events: many(11, 'events'),
  links: many(13, 'links'),
  status: one(15, 'status'),
  flags: one(16, 'flags'),
};
export const SPAN_EVENT = {
  time: one(1, 'timeUnixNano'),
  name: one(2, 'name'),
  attributes: many(3, 'attributes'),
};
export const LINK = { traceId: one(1, 'traceId'), spanId: one(2, 'spanId') };
export const STATUS = { message: one(2, 'message'), code: one(3, 'code') };

export const LOG = {
  time: one(1, 'timeUnixNano'),
  severityNumber: one(2, 'severityNumber'),
  severityText: one(3, 'severityText'),
  body: one(5, 'body'),
  attributes: many(6, 'attributes'),
  traceId: one(9, 'traceId'),
  spanId: one(10, 'spanId'),
  observedTime: one(11, 'observedTimeUnixNano'),
  eventName: one(12, 'eventName'),
};

export const METRIC = {
  name: one(1, 'name'),
  description: one(2, 'description'),
  unit: one(3, 'unit'),
  gauge: one(5, 'gauge'),
  sum: one(7, 'sum'),
  histogram: one(9, 'histogram'),
  exponentialHistogram: one(10, 'exponentialHistogram'),
  summary: one(11, 'summary'),
};
export const METRIC_DATA = {
  points: many(1, 'dataPoints'),
  temporality: one(2, 'aggregationTemporality'),
  isMonotonic: one(3, 'isMonotonic'),
};
export const POINT = { start: one(2, 'startTimeUnixNano'), time: one(3, 'timeUnixNano') };
export const NUMBER_POINT = {
  value: one(4, 'asDouble'),
  integer: one(6, 'asInt'),
  attributes: many(7, 'attributes'),
  flags: one(8, 'flags'),
};
export const HISTOGRAM_POINT = {
  count: one(4, 'count'),
  sum: one(5, 'sum'),
  bucketCounts: many(6, 'bucketCounts'),
  bounds: many(7, 'explicitBounds'),
  attributes: many(9, 'attributes'),
  flags: one(10, 'flags'),
  min: one(11, 'min'),
  max: one(12, 'max'),
};
export const EXPONENTIAL_POINT = {
  attributes: many(1, 'attributes'),
  count: one(4, 'count'),
  sum: one(5, 'sum'),
  flags: one(10, 'flags'),
  min: one(12, 'min'),
  max: one(13, 'max'),
};
export const SUMMARY_POINT = {
  count: one(4, 'count'),
  sum: one(5, 'sum'),
  attributes: many(7, 'attributes'),
  flags: one(8, 'flags'),
};

/** The fields of a partial success, and of the `google.rpc.Status` that a failure has. */
export const REPLY = {
  partialSuccess: one(1, 'partialSuccess'),
  rejected: {
    traces: one(1, 'rejectedSpans'),
    logs: one(1, 'rejectedLogRecords'),
    metrics: one(1, 'rejectedDataPoints'),
  },
  errorMessage: one(2, 'errorMessage'),
  code: one(1, 'code'),
  message: one(2, 'message'),
};
