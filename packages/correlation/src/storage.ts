import { AsyncLocalStorage } from 'node:async_hooks';
import { globalValue, stableKey, versionedKey } from './globals.ts';
import type { TraceContext } from './trace-context.ts';

/** The state that follows asynchronous work. Higher layers add fields of their own. */
export interface Context {
  readonly trace: TraceContext | undefined;
  /**
   * When true, nothing is recorded and no header is added. It is set for ignored requests and for
   * reqsight's own work.
   */
  readonly silent?: boolean;
  /** The span id of the incoming request whose code made this context, even in another trace. */
  readonly requestSpanId?: string;
}

const OWN_CONTEXT: unique symbol = versionedKey('context') as never;

/** What the storage holds. All releases read it, so each keeps its own fields under its own key. */
interface Store {
  readonly trace: TraceContext | undefined;
  readonly silent?: boolean;
  /** Set by `enterContext()`. Once `left` is true, `outer` takes the place of this store. */
  readonly entry?: { left: boolean; outer: Store | undefined };
  readonly [OWN_CONTEXT]?: Context;
}

/** A context that another release has entered. Only its trace can be understood here. */
class ForeignContext implements Context {
  readonly trace: TraceContext | undefined;
  readonly silent: boolean | undefined;

  constructor(readonly store: Store) {
    this.trace = store.trace;
    this.silent = store.silent;
  }
}

const storage = globalValue(stableKey('context'), () => new AsyncLocalStorage<Store | undefined>());

function skipExited(start: Store | undefined): Store | undefined {
  let store = start;
  while (store?.entry?.left) store = store.entry.outer;
  return store;
}

function toStore(context: Context): Store {
  if (context instanceof ForeignContext) return context.store;
  return { trace: context.trace, silent: context.silent, [OWN_CONTEXT]: context };
}

export function activeContext(): Context | undefined {
  const store = skipExited(storage.getStore());
  const own = store?.[OWN_CONTEXT];
  // Another release may have copied our store and put a different trace in it.
  return own?.trace === store?.trace && own ? own : store && new ForeignContext(store);
}

export function runInContext<Args extends unknown[], Result>(
  context: Context | undefined,
  fn: (...args: Args) => Result,
  ...args: Args
): Result {
  const current = storage.getStore();
  // Reuse the current store if possible, because `storage.run()` is then faster.
  const isCurrent =
    current?.[OWN_CONTEXT] === context && current?.trace === context?.trace && !current?.entry;
  return storage.run(context && (isCurrent ? current : toStore(context)), fn, ...args);
}

/**
 * Makes `context` active until the returned function is called. When an async function enters a
 * context, its caller sees it too, and the caller's context cannot be restored from here. The
 * returned function therefore only marks this context as left, and readers skip it.
 */
export function enterContext(context: Context): () => void {
  const outer = skipExited(storage.getStore());
  // Unlink the stores that were left. Otherwise, work that always starts its successor before it
  // ends would build an endless chain of stores.
  if (outer?.entry) outer.entry.outer = skipExited(outer.entry.outer);
  const entry = { left: false, outer };
  storage.enterWith({ ...toStore(context), entry });
  return () => {
    entry.left = true;
  };
}

/**
 * Returns the trace context of the request, message or job that this code runs for, if any.
 *
 * @example
 * console.log(currentContext()?.traceId);
 */
export function currentContext(): TraceContext | undefined {
  return activeContext()?.trace;
}

/**
 * Runs `fn`, and all the asynchronous work that it starts, with `trace` as the current context.
 *
 * @example
 * runWithContext(continueTrace(message.headers), () => handle(message));
 */
export function runWithContext<Result>(trace: TraceContext, fn: () => Result): Result {
  const outer = activeContext();
  const staysInTrace = outer?.trace?.traceId === trace.traceId;
  const kept = staysInTrace ? outer : { requestSpanId: outer?.requestSpanId };
  return runInContext({ ...kept, trace }, fn);
}
