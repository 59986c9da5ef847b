// A pipelined response has no socket until those ahead of it have finished.
import type { Socket } from 'node:net';
import { type Context, runInContext } from '@reqsight/correlation';
import type { Patcher } from '@reqsight/telemetry';
import type { RawResponse } from './framework.ts';

const queuedBySocket = new WeakMap<Socket, Set<() => void>>();

/**
 * A pipelined response that is still waiting for its turn hears nothing when the connection
 * closes. One listener serves all those of a socket. Returns an undo.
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

/** Its writes go out as the response ahead finishes, and would call back in that one's context. */
export function bindWriteCallbacks(res: RawResponse, context: Context, patcher: Patcher): void {
  const bind = (arg: unknown): unknown =>
    typeof arg === 'function'
      ? (...results: unknown[]) => runInContext(context, () => arg(...results))
      : arg;
  for (const method of ['write', 'end']) {
    patcher.wrap(res, method, (args, proceed) => proceed(args.map(bind)));
  }
}
