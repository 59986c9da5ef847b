import { PROTOCOLS, type Protocol, TEMPORALITIES, type Temporality } from '@reqsight/otlp';
import { type Check, check, isRecord, oneOf, shape, unquote } from '@reqsight/telemetry';

/** Sends traces, logs and metrics over OTLP/HTTP. Nothing is sent until there is an endpoint. */
export interface OtlpOptions {
  /**
   * The base URL, to which `/v1/traces`, `/v1/logs` and `/v1/metrics` are added.
   * @defaultValue `OTEL_EXPORTER_OTLP_ENDPOINT`
   */
  endpoint?: string;
  /**
   * The whole URL for traces, or `false` to send none.
   * @defaultValue `/v1/traces` under `endpoint`. Without that option,
   * `OTEL_EXPORTER_OTLP_TRACES_ENDPOINT` is tried first.
   */
  traces?: string | false;
  /**
   * The whole URL for log lines, events and exceptions, or `false` to send none.
   * @defaultValue `/v1/logs` under `endpoint`. Without that option,
   * `OTEL_EXPORTER_OTLP_LOGS_ENDPOINT` is tried first.
   */
  logs?: string | false;
  /**
   * The whole URL for metrics, or `false` to send none.
   * @defaultValue `/v1/metrics` under `endpoint`. Without that option,
   * `OTEL_EXPORTER_OTLP_METRICS_ENDPOINT` is tried first.
   */
  metrics?: string | false;
  /**
   * HTTP headers to send with each batch, such as an API key. They are added to those in
   * `OTEL_EXPORTER_OTLP_HEADERS`, and win if a name is in both.
   */
  headers?: Readonly<Record<string, string | undefined>>;
  /** How batches are encoded. @defaultValue `OTEL_EXPORTER_OTLP_PROTOCOL`, then 'http/protobuf' */
  protocol?: Protocol;
  /** How batches are compressed. @defaultValue `OTEL_EXPORTER_OTLP_COMPRESSION`, then 'none' */
  compression?: 'none' | 'gzip';
  /**
   * Whether counters and histograms give totals since the start, or each interval alone.
   * @defaultValue `OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE`, then 'cumulative'
   */
  temporality?: Temporality;
  /**
   * Attributes that describe the service, such as `deployment.environment.name`. They are added to
   * those in `OTEL_RESOURCE_ATTRIBUTES`, and win if a key is in both.
   */
  resourceAttributes?: Readonly<Record<string, string | number | boolean | undefined>>;
}

export const COMPRESSIONS = ['none', 'gzip'] as const;
export const URL_FIX = 'one that starts with http:// or https://, such as http://collector:4318';

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const HEADER_VALUE = /^[\t\x20-\x7e]*$/;
const FRAMING_HEADER = /^(?:content-(?:type|length|encoding)|transfer-encoding)$/i;

export function parseEndpoint(text: string): URL | undefined {
  return /^https?:\/\/\S+$/i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
}

/** Says why a header cannot be sent, if so. The text quotes nothing that could be a secret. */
export function headerFault(name: string, value: unknown): string | undefined {
  if (!HEADER_NAME.test(name)) return 'a name that HTTP does not allow';
  if (FRAMING_HEADER.test(name)) return `${name}, which follows from the protocol and compression`;
  const isFit = typeof value === 'string' && HEADER_VALUE.test(value.trim());
  return isFit ? undefined : `a value for ${name} that is not one line of ASCII text`;
}

const anEndpoint: Check = (value, path) => {
  if (typeof value === 'string' && (unquote(value) === '' || parseEndpoint(unquote(value)))) return;
  // The value is not quoted, since it may hold a password.
  throw new TypeError(`reqsight: ${path} is not a URL; pass ${URL_FIX}.`);
};

const aSignalEndpoint: Check = (value, path) => {
  if (value !== false) anEndpoint(value, path);
};

const someHeaders: Check = (headers, path) => {
  if (!isRecord(headers) || Symbol.iterator in headers) {
    throw new TypeError(`reqsight: ${path} is not a plain object; pass { name: 'value' }.`);
  }
  for (const [name, value] of Object.entries(headers)) {
    const fault = value === undefined ? undefined : headerFault(name, value);
    if (fault) throw new TypeError(`reqsight: ${path} has ${fault}; fix or remove it.`);
  }
};

const checkEach = shape<OtlpOptions>({
  endpoint: anEndpoint,
  traces: aSignalEndpoint,
  logs: aSignalEndpoint,
  metrics: aSignalEndpoint,
  headers: someHeaders,
  protocol: oneOf(...PROTOCOLS),
  compression: oneOf(...COMPRESSIONS),
  temporality: oneOf(...TEMPORALITIES),
  resourceAttributes: check(
    'an object of strings, numbers and booleans',
    (value) => isRecord(value) && Object.values(value).every((member) => Object(member) !== member),
  ),
});

export const checkOtlpOption: Check = (value, path) => {
  if (isRecord(value)) checkEach(value, path);
  else if (value !== false) {
    throw new TypeError(`reqsight: ${path} is not an object; pass { endpoint }, or false.`);
  }
};
