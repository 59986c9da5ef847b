import type { EventEmitter } from 'node:events';
import { type Context, runInContext } from '@reqsight/correlation';

/**
 * Runs an emitter's listeners in `context`. A stream's events come from its socket, whose context is
 * that of whoever opened it. `observe` hears of each event first without being a listener, so it
 * cannot change how the stream flows or whether an error counts as handled.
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
  // Not a function literal, which V8 would allocate in the old generation, with all it holds.
  emitter.emit = boundEmit;
}
