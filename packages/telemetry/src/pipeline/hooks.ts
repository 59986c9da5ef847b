import { assignContext, assignMeasurements, assignProperties } from '../items/fields.ts';
import type { Item } from '../items/items.ts';
import type { Operation } from '../operations/operation.ts';
import type { Diagnostics } from '../runtime/diagnostics.ts';
import { isThenable } from '../values/values.ts';

/** The second argument of a hook, which describes where the item came from. */
export interface HookContext {
  /** The operation that the item belongs to, if any. */
  readonly operation: Operation | undefined;
  /** The framework's request (Koa's `ctx`), until its response has ended. */
  readonly request: unknown;
  /** The `contextObjects` that were passed to the track method. */
  readonly contextObjects?: Readonly<Record<string, unknown>>;
}

/** Holds each item's `contextObjects` outside the item, so that no output can print them. */
export const contextObjectsOf = new WeakMap<Item, HookContext['contextObjects']>();

/**
 * Runs synchronously on each item before it is counted or sampled. It may change the item, or
 * return `false` to drop it. If it throws, the item is kept. Built-in metrics skip hooks.
 *
 * @example
 * ```ts
 * const dropHealth: Hook = (item) => !(item.kind === 'request' && item.route === '/health');
 * ```
 */
// biome-ignore lint/suspicious/noConfusingVoidType: lets a hook end without a return statement
export type Hook = (item: Item, context: HookContext) => boolean | void;

/** Whether the item is to be kept. */
export function runHooks(
  hooks: readonly Hook[],
  item: Item,
  context: HookContext,
  diagnostics: Diagnostics,
): boolean {
  const contextObjects = contextObjectsOf.get(item);
  const fullContext = contextObjects ? { ...context, contextObjects } : context;
  for (const [index, hook] of hooks.entries()) {
    try {
      const verdict: unknown = hook(item, fullContext);
      if (verdict === false) return false;
      if (isThenable(verdict)) {
        verdict.then(undefined, () => {});
        diagnostics.warn(
          'async-hook',
          `hooks[${index}] returned a promise. Items do not wait for it; make it synchronous.`,
        );
      }
    } catch (error) {
      diagnostics.threw(`hooks[${index}]`, error, 'The item was kept. Fix the hook.');
    }
  }
  // A hook may have set invalid values in these fields, so they are converted again.
  item.properties = assignProperties({}, item.properties);
  item.measurements = assignMeasurements({}, item.measurements, diagnostics);
  item.context = assignContext({}, item.context, diagnostics);
  return true;
}
