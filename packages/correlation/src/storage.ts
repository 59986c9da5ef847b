import { AsyncLocalStorage } from 'node:async_hooks';
import { processWide } from './shared.ts';
import type { TraceContext } from './trace-context.ts';

/** What travels with asynchronous work. Layers above this one add fields of their own. */
export interface Frame {
  readonly trace: TraceContext | undefined;
  /** The span id of the incoming request whose code made this frame, in whichever trace. */
  readonly requestSpanId?: string;
  /** On a frame that was entered without a callback: what takes its place once it is left. */
  readonly entry?: { left: boolean; outer: Frame | undefined };
}

const storage = processWide('context', () => new AsyncLocalStorage<Frame | undefined>());

function skipLeftFrames(start: Frame | undefined): Frame | undefined {
  let frame = start;
  while (frame?.entry?.left) frame = frame.entry.outer;
  return frame;
}

export function currentFrame(): Frame | undefined {
  return skipLeftFrames(storage.getStore());
}

export function runInFrame<Args extends unknown[], Result>(
  frame: Frame | undefined,
  fn: (...args: Args) => Result,
  ...args: Args
): Result {
  return storage.run(frame, fn, ...args);
}

/**
 * Makes `frame` current until the returned function is called. An async function's caller sees
 * the frame too, out of our reach, so leaving marks the frame instead of restoring the old one.
 */
export function enterFrame(frame: Frame): () => void {
  const outer = currentFrame();
  // Work that always starts its successor before it ends would otherwise build an endless chain.
  if (outer?.entry) outer.entry.outer = skipLeftFrames(outer.entry.outer);
  const entry = { left: false, outer };
  storage.enterWith({ ...frame, entry });
  return () => {
    entry.left = true;
  };
}

/** The context of the request, message or job that this code runs for. */
export function currentContext(): TraceContext | undefined {
  return currentFrame()?.trace;
}

/** Runs `fn`, and all it goes on to do asynchronously, in `trace`. */
export function runWithContext<Result>(trace: TraceContext, fn: () => Result): Result {
  const outer = currentFrame();
  const staysInTrace = outer?.trace?.traceId === trace.traceId;
  const kept = staysInTrace ? outer : { requestSpanId: outer?.requestSpanId };
  return storage.run({ ...kept, trace, entry: undefined }, fn);
}
