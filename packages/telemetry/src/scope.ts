import { runInFrame } from '@reqsight/correlation';
import { FieldSet, type Fields } from './field-set.ts';
import { type PropertiesInput, readProperties } from './fields.ts';
import { activeFrame, type TelemetryFrame } from './frame.ts';

type Scope = Readonly<Fields> | undefined;

/** Where both do not fit in an item, the outer scope's properties are left out. */
export function mergeScopes(outer: Scope, inner: Scope): Scope {
  if (outer === undefined || inner === undefined) return outer ?? inner;
  const merged = new FieldSet();
  merged.setAll(inner);
  for (const key in outer) if (!Object.hasOwn(inner, key)) merged.set(key, outer[key]);
  return merged.values;
}

/** The properties of all the `withScope` calls around `frame`, inside its operation or not. */
export function scopeOf(frame: TelemetryFrame | undefined): Scope {
  return mergeScopes(frame?.operation?.currentScope(), frame?.scope);
}

/** Adds properties to all items and log lines that `fn` causes. Scopes stack; the inner one wins. */
export function withScope<Result>(properties: PropertiesInput, fn: () => Result): Result {
  const outer = activeFrame();
  const added = readProperties(properties);
  const frame: TelemetryFrame = {
    trace: outer?.trace,
    requestSpanId: outer?.requestSpanId,
    operation: outer?.operation,
    scope: mergeScopes(outer?.scope, added),
    lateScope: outer?.operation?.ended ? mergeScopes(outer.lateScope, added) : undefined,
    silent: outer?.silent,
  };
  return runInFrame(frame, fn);
}
