import type { PropertyValue } from '../items/items.ts';
import { scopeOf, type TelemetryContext } from '../operations/base-operation.ts';

/** Parses the objects that a scope stores as JSON, so that a logger's redaction reaches them. */
function revive(value: PropertyValue | undefined): unknown {
  if (typeof value !== 'string' || !/^[[{]/.test(value)) return value;
  try {
    return JSON.parse(value);
  } catch {
    return value;
  }
}

/** The fields to add to a line written in `context`, except the keys that the logger reserves. */
export function correlationFields(
  context: TelemetryContext | undefined,
  reserved: ReadonlySet<string>,
): Record<string, unknown> {
  const fields: Record<string, unknown> = {};
  if (context?.trace) {
    // OpenTelemetry specifies these field names for log formats other than OTLP.
    fields.trace_id = context.trace.traceId;
    fields.span_id = context.trace.spanId;
  }
  const scope = scopeOf(context);
  for (const key in scope) {
    if (!reserved.has(key) && scope[key] !== undefined) fields[key] = revive(scope[key]);
  }
  return fields;
}
