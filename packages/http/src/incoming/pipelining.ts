// A pipelined response has no socket until those ahead of it have finished.
import type { Socket } from 'node:net';
import { type Context, runInContext } from '@reqsight/correlation';
import type { Patcher } from '@reqsight/telemetry';
import type { RawResponse } from './framework.ts';

const queuedBySocket = new WeakMap<Socket, Set<() => void>>();

/**
 * Calls `onClose` when the socket closes, because a pipelined response that is still queued gets no
 * event then. One listener serves all of a socket's responses. Returns a function that stops
 * watching.
 */
export function watchQueued(socket: Socket, onClose: () => void): () => void {
  const queued = queuedBySocket.get(socket) ?? new Set();
  if (!queuedBySocket.has(socket)) {
    queuedBySocket.set(socket, queued);
    socket.once('close', notifyQueued);
  }
  queued.add(onClose);
  return () => queued.delete(onClose);
}

function notifyQueued(this: Socket): void {
  for (const onClose of queuedBySocket.get(this) ?? []) onClose();
}

/**
 * Binds a queued response's write callbacks to `context`. Its writes are sent when the response
 * ahead of it finishes, so the callbacks would otherwise run in that response's context.
 */
export function bindWriteCallbacks(res: RawResponse, context: Context, patcher: Patcher): void {
  const bind = (arg: unknown): unknown =>
    typeof arg === 'function'
      ? (...results: unknown[]) => runInContext(context, () => arg(...results))
      : arg;
  for (const method of ['write', 'end']) {
    patcher.wrap(res, method, (args, proceed) => proceed(args.map(bind)));
  }
}
