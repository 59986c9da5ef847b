// node-redis 4 passes each command to its queue through private methods, and keeps the queue in a
// private field. Only reqsight/register sees the queue's class, which it makes answer a probe.
import { versionedKey } from '@reqsight/correlation';
import { activeContext, isRecord } from '@reqsight/telemetry';
import type { Database } from '../database-call.ts';
import { type Callback, type Class, patcher, type Tracking } from '../patching.ts';
import { startCommand } from './command.ts';

const IS_PROBE = versionedKey('redis-probe');
/** With a `client`, a cluster that does not know the probe opens no connection for it. */
const PROBE = { [IS_PROBE]: true, client: false };

/** A client forwards the first to its queue, and a cluster the second to its slots. */
type ForwardedMethod = 'getPubSubListeners' | 'nodeClient';

/** The commands that the driver itself puts first on each new connection. */
const HANDSHAKE = new Set<unknown>(['AUTH', 'CLIENT', 'SELECT', 'READONLY']);

export function answerProbe({ prototype }: Class, method: ForwardedMethod): void {
  patcher.wrapIfPresent(prototype, method, (args, proceed, self) =>
    isRecord(args[0]) && IS_PROBE in args[0] ? self : proceed(args),
  );
}

/** The private object to which `outer` forwards `method`, if `answerProbe()` has seen its class. */
export function probe(outer: object, method: ForwardedMethod): object | undefined {
  const inner = (outer as Record<string, Callback | undefined>)[method]?.(PROBE);
  return isRecord(inner) ? inner : undefined;
}

/** Records each command that is not part of a transaction. */
export function trackQueue(
  queue: object,
  database: Database,
  tracking: Tracking,
  sendsPings: boolean,
): void {
  tracking.patcher.wrap(queue, 'addCommand', (args, proceed) => {
    const [[name, ...rest], options] = args as [unknown[], { asap?: true; chainId?: symbol }?];
    const isOwn = options?.asap ? HANDSHAKE.has(name) : sendsPings && name === 'PING';
    if (isOwn || options?.chainId) return proceed(args);
    const call = startCommand(database, name, rest, activeContext());
    return call.finishAfter(call.attempt(() => proceed(args)));
  });
}
