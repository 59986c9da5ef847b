// Translates between OpenTelemetry's contexts and reqsight's frames.
import {
  type Context,
  createContextKey,
  isSpanContextValid,
  type Span,
  trace,
} from '@opentelemetry/api';
import { isTracingSuppressed, type TelemetryFrame } from '@reqsight/telemetry';
import { baggageHeaderOf, withBaggageHeader } from './baggage.ts';
import { operationOf, spanOf } from './operation-span.ts';
import { toSpanContext, toTraceContext } from './span-context.ts';

const FRAME = createContextKey('reqsight frame');

function spanIn(frame: TelemetryFrame | undefined): Span | undefined {
  if (frame?.trace === undefined) return undefined;
  const { operation } = frame;
  return operation?.spanId === frame.trace.spanId
    ? spanOf(operation)
    : trace.wrapSpanContext(toSpanContext(frame.trace));
}

/** `base`, with the span and the baggage of `frame`. */
export function contextFor(frame: TelemetryFrame | undefined, base: Context): Context {
  const span = spanIn(frame);
  const context = span ? trace.setSpan(base, span) : trace.deleteSpan(base);
  // Outside a trace, a frame has no place for baggage.
  const withBaggage = frame?.trace ? withBaggageHeader(context, frame.trace.baggage) : context;
  return withBaggage.setValue(FRAME, frame);
}

function frameOfSpan(context: Context): TelemetryFrame {
  const span = trace.getSpan(context);
  const stated = span?.spanContext();
  const ids = stated && isSpanContextValid(stated) ? stated : undefined;
  // The frame that the context was made from also knows the scopes around it.
  const origin = context.getValue(FRAME) as TelemetryFrame | undefined;
  if (origin && origin.trace?.spanId === ids?.spanId) return origin;
  const requestSpanId = origin?.requestSpanId;
  return (span && operationOf(span)?.frame) ?? { trace: ids && toTraceContext(ids), requestSpanId };
}

/** The frame in which work is a child of the context's span. */
export function frameFor(context: Context): TelemetryFrame {
  const frame = frameOfSpan(context);
  const baggage = baggageHeaderOf(context);
  const isSame = frame.trace === undefined || frame.trace.baggage === baggage;
  return {
    ...frame,
    trace: isSame ? frame.trace : { ...frame.trace, baggage },
    silent: frame.silent || isTracingSuppressed(context),
    entry: undefined,
  };
}
