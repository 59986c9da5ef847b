// node-redis 4 passes each command to its queue through private methods, and keeps the queue in a
// private field. We find the queue's class in the module cache, and make it answer a probe.
import { versionedKey } from '@reqsight/correlation';
import { activeContext, isRecord } from '@reqsight/telemetry';
import type { Database } from '../database-call.ts';
import { type Callback, markInstrumented, patcher, type Tracking } from '../patching.ts';
import { startCommand } from './command.ts';

const IS_PROBE = versionedKey('redis-probe');
/** With a `client`, a cluster that does not know the probe opens no connection for it. */
const PROBE = { [IS_PROBE]: true, client: false };

/** A client forwards the first method to its queue, and a cluster the second to its slots. */
const FILES = {
  getPubSubListeners: /@redis.client.dist.lib.client.commands-queue\.js$/,
  nodeClient: /@redis.client.dist.lib.cluster.cluster-slots\.js$/,
};

type ForwardedMethod = keyof typeof FILES;

/** The commands that the driver itself puts first on each new connection. */
const HANDSHAKE = new Set<unknown>(['AUTH', 'CLIENT', 'SELECT', 'READONLY']);

function answerProbes(method: ForwardedMethod): void {
  const cache: NodeJS.Dict<NodeJS.Module> =
    Reflect.get(process.getBuiltinModule('node:module'), '_cache') ?? {};
  for (const file of Object.keys(cache).filter((name) => FILES[method].test(name))) {
    const prototype: unknown = cache[file]?.exports.default?.prototype;
    if (!isRecord(prototype) || !markInstrumented(prototype)) continue;
    patcher.wrapIfPresent(prototype, method, (args, proceed, self) =>
      isRecord(args[0]) && IS_PROBE in args[0] ? self : proceed(args),
    );
  }
}

/** The private object to which `outer` forwards `method`. A bundle hides its class. */
export function probe(outer: object, method: ForwardedMethod): object | undefined {
  const ask = (): unknown => (outer as Record<string, Callback | undefined>)[method]?.(PROBE);
  if (!ask()) answerProbes(method);
  const inner = ask();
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
