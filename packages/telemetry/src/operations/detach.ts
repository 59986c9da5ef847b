// Timers and callbacks keep the context of the operation that made them, long after it has ended.
// An operation that starts there, such as the next run of a job, is not a step of the old one.

import { mergeScopes } from '../items/field-set.ts';
import { type BaseOperation, MAX_STEP_DEPTH, type TelemetryContext } from './base-operation.ts';
import type { OperationOptions } from './operation.ts';

/**
 * Whether a new operation should start its own trace. A job that starts its next run just before it
 * ends never has an ended parent, so its runs are detached at the depth limit.
 */
function isOver({ ended, depth, root }: BaseOperation): boolean {
  return ended || (depth === MAX_STEP_DEPTH && root.ended);
}

/** The options and context for a new operation: as given, or else a new trace with a link. */
export function detachFromEnded(
  options: OperationOptions,
  context: TelemetryContext | undefined,
): [OperationOptions, TelemetryContext | undefined] {
  if (context?.operation === undefined || !isOver(context.operation)) return [options, context];
  const { operation, lateScope, silent, requestSpanId } = context;
  // Scopes opened inside the old operation describe its work, so they are not inherited.
  const scope = mergeScopes(operation.root.outerScope, lateScope);
  const isLinked = !silent && options.parent === undefined;
  const link = { traceId: operation.traceId, spanId: operation.spanId };
  return [
    isLinked ? { ...options, links: [link, ...(options.links ?? [])] } : options,
    { trace: undefined, requestSpanId, scope },
  ];
}
