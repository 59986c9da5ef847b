// Zipkin's headers, as OpenTelemetry uses them: https://github.com/openzipkin/b3-propagation
// https://opentelemetry.io/docs/specs/otel/context/api-propagators/#b3-requirements
import type { NodeHeaders } from './header-bag.ts';
import type { TraceContext } from './trace-context.ts';
import { parseTraceparent, SAMPLED, type Traceparent } from './traceparent.ts';

export const B3_MULTI_HEADERS = [
  'x-b3-traceid',
  'x-b3-spanid',
  'x-b3-parentspanid',
  'x-b3-sampled',
  'x-b3-flags',
];

export type B3Parent = Traceparent & Pick<TraceContext, 'b3Sampling'>;

const SINGLE = /^([\da-f]{16,32})-([\da-f]{16})(?:-([01d]))?(?:-[\da-f]{16})?$/;
const TRACE_ID = /^(?:[\da-f]{16}){1,2}$/;

/** Of a repeated header, the first value counts. */
function first(value: string | string[] | undefined): string | undefined {
  return value?.toString().split(',', 1)[0]?.trim().toLowerCase();
}

/** `state` is written as in the single header. Without one, the caller has not decided. */
function toParent(traceId = '', spanId = '', state?: string): B3Parent | undefined {
  if (!TRACE_ID.test(traceId)) return undefined;
  const flags = state === '0' ? '00' : '01';
  const parent = parseTraceparent(`00-${traceId.padStart(32, '0')}-${spanId}-${flags}`);
  if (parent === undefined || state === '0' || state === '1') return parent;
  return { ...parent, b3Sampling: state === 'd' ? 'debug' : 'deferred' };
}

/** Reads either encoding. A valid single header wins. */
export function parseB3(headers: NodeHeaders): B3Parent | undefined {
  const [, traceId, spanId, state] = SINGLE.exec(first(headers.b3) ?? '') ?? [];
  const single = toParent(traceId, spanId, state);
  if (single) return single;
  const sampled = first(headers['x-b3-sampled'])?.replace('true', '1').replace('false', '0');
  return toParent(
    first(headers['x-b3-traceid']),
    first(headers['x-b3-spanid']),
    first(headers['x-b3-flags']) === '1' ? 'd' : sampled,
  );
}

/** The debug flag implies that the trace is sampled, so it goes only with a trace that is. */
function stateOf({ traceFlags, b3Sampling }: B3Parent): string {
  if ((traceFlags & SAMPLED) === 0) return '0';
  return b3Sampling === 'debug' ? 'd' : '1';
}

export function formatB3Single(parent: B3Parent): string {
  return `${parent.traceId}-${parent.spanId}-${stateOf(parent)}`;
}

export function formatB3Multi(parent: B3Parent): Record<string, string> {
  const state = stateOf(parent);
  return {
    'x-b3-traceid': parent.traceId,
    'x-b3-spanid': parent.spanId,
    ...(state === 'd' ? { 'x-b3-flags': '1' } : { 'x-b3-sampled': state }),
  };
}
