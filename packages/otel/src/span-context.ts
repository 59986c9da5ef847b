import { createTraceState, type SpanContext } from '@opentelemetry/api';
import { continueTrace, type TraceContext } from '@reqsight/correlation';

export function toSpanContext({
  traceId,
  spanId,
  traceFlags,
  traceState,
}: TraceContext): SpanContext {
  const ids = { traceId, spanId, traceFlags };
  return traceState === undefined ? ids : { ...ids, traceState: createTraceState(traceState) };
}

/** Converts a span that reqsight did not start, such as a caller's. Its ids must be valid. */
export function toTraceContext(span: SpanContext): TraceContext {
  const spanId = span.spanId.toLowerCase();
  // The span goes through the header parser, because that validates the trace state.
  const child = continueTrace({
    traceparent: `00-${span.traceId.toLowerCase()}-${spanId}-0${span.traceFlags & 3}`,
    tracestate: span.traceState?.serialize(),
  });
  return { ...child, spanId, parentId: undefined };
}
