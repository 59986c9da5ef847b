import { type TextMapPropagator, trace } from '@opentelemetry/api';
import { Propagators } from '@reqsight/correlation';
import type { Pipeline } from '@reqsight/telemetry';
import { baggageHeaderOf, withBaggageHeader } from './baggage.ts';
import { fromOtelContext } from './contexts.ts';
import { toSpanContext } from './span-context.ts';

/** The client's `OTEL_PROPAGATORS`, or else OpenTelemetry's default, Trace Context and Baggage. */
export function createPropagator(pipeline: Pipeline): TextMapPropagator {
  const w3c = new Propagators(['tracecontext', 'baggage']);
  const current = (): Propagators => pipeline.settings.propagators ?? w3c;
  return {
    fields: () => [...current().fields],

    inject(context, carrier, setter) {
      const telemetryContext = fromOtelContext(context);
      if (telemetryContext.silent) return;
      const propagators = current();
      const headers = telemetryContext.trace
        ? propagators.inject(telemetryContext.trace)
        : { baggage: propagators.fields.has('baggage') ? baggageHeaderOf(context) : undefined };
      for (const [name, value] of Object.entries(headers)) {
        if (value !== undefined) setter.set(carrier, name, value);
      }
    },

    extract(context, carrier, getter) {
      const propagators = current();
      const headers = [...propagators.fields].map((name) => [name, getter.get(carrier, name)]);
      const child = propagators.continueTrace(headers);
      const extracted = child.baggage ? withBaggageHeader(context, child.baggage) : context;
      if (child.parentId === undefined) return extracted;
      const caller = toSpanContext({ ...child, spanId: child.parentId });
      return trace.setSpanContext(extracted, { ...caller, isRemote: true });
    },
  };
}
