// Translates between OpenTelemetry's `Context` and reqsight's `TelemetryContext`.
import {
  type Context,
  createContextKey,
  isSpanContextValid,
  type Span,
  trace,
} from '@opentelemetry/api';
import { isTracingSuppressed, type TelemetryContext } from '@reqsight/telemetry';
import { baggageHeaderOf, withBaggageHeader } from './baggage.ts';
import { operationOf, spanOf } from './operation-span.ts';
import { toSpanContext, toTraceContext } from './span-context.ts';

const TELEMETRY_CONTEXT = createContextKey('reqsight context');

function spanIn(telemetryContext: TelemetryContext | undefined): Span | undefined {
  if (telemetryContext?.trace === undefined) return undefined;
  const { operation } = telemetryContext;
  return operation?.spanId === telemetryContext.trace.spanId
    ? spanOf(operation)
    : trace.wrapSpanContext(toSpanContext(telemetryContext.trace));
}

/** Returns `base` with the span and the baggage of `telemetryContext`. */
export function toOtelContext(
  telemetryContext: TelemetryContext | undefined,
  base: Context,
): Context {
  const span = spanIn(telemetryContext);
  const context = span ? trace.setSpan(base, span) : trace.deleteSpan(base);
  // Outside a trace, only the API can have set baggage, and `base` has it.
  const withBaggage = telemetryContext?.trace
    ? withBaggageHeader(context, telemetryContext.trace.baggage)
    : context;
  return withBaggage.setValue(TELEMETRY_CONTEXT, telemetryContext);
}

function contextOfSpan(context: Context): TelemetryContext {
  const span = trace.getSpan(context);
  const stated = span?.spanContext();
  const ids = stated && isSpanContextValid(stated) ? stated : undefined;
  // Prefer the `TelemetryContext` that this context was made from, since it also has the scopes.
  const origin = context.getValue(TELEMETRY_CONTEXT) as TelemetryContext | undefined;
  if (origin && origin.trace?.spanId === ids?.spanId) return origin;
  const requestSpanId = origin?.requestSpanId;
  return (
    (span && operationOf(span)?.context) ?? { trace: ids && toTraceContext(ids), requestSpanId }
  );
}

/** Returns a `TelemetryContext` in which new work is a child of the span in `context`. */
export function fromOtelContext(context: Context): TelemetryContext {
  const telemetryContext = contextOfSpan(context);
  const baggage = baggageHeaderOf(context);
  const isSame = telemetryContext.trace === undefined || telemetryContext.trace.baggage === baggage;
  return {
    ...telemetryContext,
    trace: isSame ? telemetryContext.trace : { ...telemetryContext.trace, baggage },
    baggage: telemetryContext.trace ? undefined : baggage,
    silent: telemetryContext.silent || isTracingSuppressed(context),
  };
}
