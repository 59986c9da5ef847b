import type { PropertyValue, TelemetryContext } from '@reqsight/telemetry';
import { scopeOf } from '@reqsight/telemetry';

/** A scope keeps objects as JSON, inside which pino's `redact` paths would find nothing. */
function revive(value: PropertyValue | undefined): unknown {
  if (typeof value !== 'string' || !/^[[{]/.test(value)) return value;
  try {
    return JSON.parse(value);
  } catch {
    return value;
  }
}

/** What a line written in `context` gains. `reserved` are the keys that mean something to pino. */
export function correlationFields(
  context: TelemetryContext | undefined,
  reserved: ReadonlySet<string>,
): Record<string, unknown> {
  const fields: Record<string, unknown> = {};
  if (context?.trace) {
    // The names that OpenTelemetry gives them in formats other than its own.
    fields.trace_id = context.trace.traceId;
    fields.span_id = context.trace.spanId;
  }
  const scope = scopeOf(context);
  for (const key in scope) {
    if (!reserved.has(key) && scope[key] !== undefined) fields[key] = revive(scope[key]);
  }
  return fields;
}
