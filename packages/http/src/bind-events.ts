import type { EventEmitter } from 'node:events';
import { type Context, runInContext } from '@reqsight/correlation';

/**
 * Runs an emitter's listeners in `context`. A stream's events come from its socket, which has the
 * context of the code that opened it. `observe` is called first for each event. It is not a
 * listener, so it cannot change how the stream flows or whether an error counts as handled.
 */
export function bindEvents(
  emitter: EventEmitter,
  context: Context | undefined,
  observe?: (event: string | symbol, detail: unknown) => void,
): void {
  const emit = emitter.emit;
  function boundEmit(this: EventEmitter, ...args: [string | symbol, ...unknown[]]): boolean {
    observe?.(args[0], args[1]);
    if (this.listenerCount(args[0]) === 0) return emit.apply(this, args);
    return runInContext(context, Reflect.apply, emit, this, args) as boolean;
  }
  // V8 would allocate a function literal assigned here in the old generation, which keeps all that
  // it references alive for longer. A declared function avoids that.
  emitter.emit = boundEmit;
}
