import { runInContext } from '@reqsight/correlation';
import { mergeScopes } from '../items/field-set.ts';
import { type PropertiesInput, readProperties } from '../items/fields.ts';
import { activeContext, type TelemetryContext } from './base-operation.ts';

/**
 * Runs `fn` and adds `properties` to every item and log line that it causes, including asynchronous
 * ones. Returns the result of `fn`. When scopes nest, the inner value of a key wins.
 *
 * @example
 * ```ts
 * await withScope({ tenant: 'acme' }, () => processOrder(order));
 * ```
 */
export function withScope<Result>(properties: PropertiesInput, fn: () => Result): Result {
  const outer = activeContext();
  const added = readProperties(properties);
  const context: TelemetryContext = {
    trace: outer?.trace,
    requestSpanId: outer?.requestSpanId,
    operation: outer?.operation,
    scope: mergeScopes(outer?.scope, added),
    lateScope: outer?.operation?.ended ? mergeScopes(outer.lateScope, added) : undefined,
    baggage: outer?.baggage,
    silent: outer?.silent,
  };
  return runInContext(context, fn);
}
