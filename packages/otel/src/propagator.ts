import { type TextMapPropagator, trace } from '@opentelemetry/api';
import { continueTrace, traceHeaders } from '@reqsight/correlation';
import { baggageHeaderOf, withBaggageHeader } from './baggage.ts';
import { fromOtelContext } from './contexts.ts';
import { toSpanContext } from './span-context.ts';

const FIELDS = ['traceparent', 'tracestate', 'baggage'];

/** W3C Trace Context and Baggage, as in OpenTelemetry's default set-up. */
export const W3C_PROPAGATOR: TextMapPropagator = {
  fields: () => [...FIELDS],

  inject(context, carrier, setter) {
    const telemetryContext = fromOtelContext(context);
    if (telemetryContext.silent) return;
    const headers = telemetryContext.trace
      ? traceHeaders(telemetryContext.trace, 'w3c')
      : { baggage: baggageHeaderOf(context) };
    for (const [name, value] of Object.entries(headers)) {
      if (value !== undefined) setter.set(carrier, name, value);
    }
  },

  extract(context, carrier, getter) {
    const headers = Object.fromEntries(FIELDS.map((name) => [name, getter.get(carrier, name)]));
    const child = continueTrace(headers);
    const extracted = child.baggage ? withBaggageHeader(context, child.baggage) : context;
    if (child.parentId === undefined) return extracted;
    const caller = toSpanContext({ ...child, spanId: child.parentId });
    return trace.setSpanContext(extracted, { ...caller, isRemote: true });
  },
};
