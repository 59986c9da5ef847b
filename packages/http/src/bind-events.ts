import type { EventEmitter } from 'node:events';
import { type Context, runInContext } from '@reqsight/correlation';

type Observer = (event: string | symbol, detail: unknown) => void;

/**
 * Runs an emitter's listeners in `context`. A stream's events come from its socket, which has the
 * context of the code that opened it. `observe` is called first for each event. It is not a
 * listener, so it cannot change how the stream flows or whether an error counts as handled.
 */
export function bindEvents(
  emitter: EventEmitter,
  context: Context | undefined,
  observe?: Observer,
): void {
  bindEventsTo(emitter, { eventContext: context }, observe);
}

/** Like `bindEvents`, for a context that may be replaced later. */
export function bindEventsTo(
  emitter: EventEmitter,
  owner: { readonly eventContext: Context | undefined },
  observe?: Observer,
): void {
  const emit = emitter.emit;
  function boundEmit(this: EventEmitter, ...args: [string | symbol, ...unknown[]]): boolean {
    observe?.(args[0], args[1]);
    if (this.listenerCount(args[0]) === 0) return emit.apply(this, args);
    return runInContext(owner.eventContext, Reflect.apply, emit, this, args) as boolean;
  }
  // V8 would allocate a function literal assigned here in the old generation, which keeps all that
  // it references alive for longer. A declared function avoids that.
  emitter.emit = boundEmit;
}
