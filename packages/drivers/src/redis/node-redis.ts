import { activeContext, isRecord } from '@reqsight/telemetry';
import {
  type Database,
  type DatabaseCall,
  type DatabaseServer,
  startCheckout,
} from '../database-call.ts';
import { type InstrumentOptions, warnUntracked } from '../options.ts';
import {
  bindToContext,
  type Callback,
  hasMethods,
  interceptResult,
  isCallback,
  type Origin,
  patcher,
  startTracking,
  type Tracking,
} from '../patching.ts';
import { finishEach, REDIS, startCommand, WATCH_ERROR } from './command.ts';
import { probe, trackQueue } from './node-redis-4.ts';

/** A client, pool, cluster or sentinel. */
export interface NodeRedis {
  /** The object that the app's client, and each `withTypeMapping()` of it, inherits from. */
  readonly _self?: NodeRedis;
  readonly _slots?: object;
  readonly options?: {
    readonly socket?: { readonly host?: string; readonly port?: number; readonly path?: string };
    readonly database?: number;
    readonly pingInterval?: number;
    /** Gives version 4 the callbacks of version 3. */
    readonly legacyMode?: boolean;
  };
}

type Adopt = (other: NodeRedis) => void;

type Batch = readonly { readonly args: readonly unknown[] }[];

/** These do not pass `sendCommand`. Each also has an uppercase name. */
const SUBSCRIPTIONS = [
  ...['subscribe', 'pSubscribe', 'sSubscribe'],
  ...['unsubscribe', 'pUnsubscribe', 'sUnsubscribe'],
];

function serverOf({ options }: NodeRedis): DatabaseServer {
  const { host = 'localhost', port = REDIS.defaultPort, path } = options?.socket ?? {};
  const database = options?.database ? String(options.database) : undefined;
  return path ? { host: path, port: undefined, database } : { host, port: Number(port), database };
}

/** Passes the replies to `finish`. If the driver rejects the batch, all of its calls fail. */
function watchBatch(
  calls: readonly DatabaseCall[],
  promise: unknown,
  finish: (replies: unknown) => void,
): unknown {
  return (promise as Promise<unknown>).then(
    (replies) => {
      finish(replies);
      return replies;
    },
    (error) => {
      for (const call of calls) call.finish(error);
      throw error;
    },
  );
}

function databaseOf(client: NodeRedis, tracking: Tracking): Database {
  const server = serverOf(client);
  return { system: REDIS, options: tracking, locate: () => server };
}

function start(database: Database, line: readonly unknown[]): DatabaseCall {
  return startCommand(database, line[0], line.slice(1), activeContext());
}

function startAll(database: Database, batch: unknown): DatabaseCall[] {
  return (batch as Batch).map(({ args }) => start(database, args));
}

function send(database: Database, line: readonly unknown[], proceed: () => unknown): unknown {
  const call = start(database, line);
  return call.finishAfter(call.attempt(proceed));
}

/** `repliesIn` takes what the driver resolves with, and returns the reply to EXEC. */
function sendTransaction(
  database: Database,
  batch: unknown,
  proceed: () => unknown,
  repliesIn: (result: unknown) => unknown = (result) => result,
): unknown {
  const multi = start(database, ['MULTI']);
  const members = startAll(database, batch);
  const exec = start(database, ['EXEC']);
  return watchBatch([multi, ...members, exec], proceed(), (result) => {
    const replies = repliesIn(result);
    if (replies === null) for (const call of [multi, ...members, exec]) call.finish(WATCH_ERROR);
    multi.finish();
    finishEach(members, replies);
    exec.finish();
  });
}

function trackMethods(
  client: NodeRedis,
  names: readonly string[],
  database: Database,
  tracking: Tracking,
): void {
  for (const name of names.flatMap((each) => [each, each.toUpperCase()])) {
    tracking.patcher.wrapIfPresent(client, name, (args, proceed) =>
      send(database, [name].concat((args[0] as string | undefined) ?? []), () => proceed(args)),
    );
  }
}

function instrumentClient(client: NodeRedis, tracking: Tracking): void {
  const database = databaseOf(client, tracking);
  tracking.patcher.wrap(client, 'sendCommand', (args, proceed) => {
    const [line] = args;
    if (!Array.isArray(line)) return proceed(args);
    const isKeepAlive = client.options?.pingInterval && args.length === 1 && line[0] === 'PING';
    return isKeepAlive ? proceed(args) : send(database, line, () => proceed(args));
  });
  trackMethods(client, [...SUBSCRIPTIONS, 'quit'], database, tracking);
  tracking.patcher.wrap(client, '_executePipeline', (args, proceed) => {
    const calls = startAll(database, args[0]);
    return watchBatch(calls, proceed(args), (replies) => finishEach(calls, replies));
  });
  tracking.patcher.wrap(client, '_executeMulti', (args, proceed) =>
    sendTransaction(database, args[0], () => proceed(args)),
  );
}

function instrumentVersion4(root: NodeRedis, tracking: Tracking, adopt: Adopt): void {
  const isCluster = hasMethods(root, 'nodeClient');
  const inner = probe(root, isCluster ? 'nodeClient' : 'getPubSubListeners');
  if (!inner) {
    const reason = 'it is older than 4.6, or bundled, or loaded by Jest. Upgrade it to 5 or later.';
    warnUntracked(tracking, 'redis 4', reason);
  } else if (isCluster) interceptResult(inner, 'nodeClient', adopt);
  else {
    const database = databaseOf(root, tracking);
    trackQueue(inner, database, tracking, Boolean(root.options?.pingInterval));
    // In legacy mode, these go to the queue as ordinary commands.
    if (!root.options?.legacyMode) trackMethods(root, SUBSCRIPTIONS, database, tracking);
    tracking.patcher.wrap(root, 'multiExecutor', (args, proceed) => {
      const [batch, , chainId] = args;
      if (!chainId) return proceed(args);
      const lastOf = (replies: unknown): unknown => (replies as unknown[]).at(-1);
      return sendTransaction(database, batch, () => proceed(args), lastOf);
    });
  }
}

/** A pool or a sentinel runs each command as a task, on a client that it picks. */
function interceptTasks(lender: object, method: string, tracking: Tracking): void {
  let member: NodeRedis | undefined;
  const database: Database = {
    system: REDIS,
    options: tracking,
    locate: () => member && serverOf(member),
  };
  tracking.patcher.wrapIfPresent(lender, method, (args, proceed) => {
    const index = args.findIndex(isCallback);
    if (index < 0) return proceed(args);
    const task = args[index] as Callback;
    const checkout = startCheckout(database);
    let wasLent = false;
    const run = bindToContext(checkout.context, (client, ...rest) => {
      wasLent = true;
      if (isRecord(client)) patcher.guard(instrumentNodeRedis)(client, { parent: tracking });
      if (isRecord(client) && 'options' in client) member = client;
      return task(client, ...rest);
    });
    return (proceed(args.with(index, run)) as Promise<unknown>).catch((error) => {
      if (!wasLent) checkout.finish(error);
      throw error;
    });
  });
}

export function warnOfMultiDb(options: InstrumentOptions): void {
  const reason = 'reqsight knows only clients, pools, clusters and sentinels.';
  warnUntracked(options, "node-redis's multi-database client", reason);
}

export function instrumentNodeRedis(target: NodeRedis, origin: Origin): void {
  const root = target._self ?? target;
  const tracking = startTracking(root, origin);
  if (!tracking) return;
  const adopt: Adopt = (other) => instrumentNodeRedis(other, { parent: tracking });
  const has = (method: string): boolean => hasMethods(root, method);
  for (const method of ['duplicate', 'createPool', 'acquire'].filter(has))
    interceptResult(root, method, adopt);
  // Whatever lends no clients is taken for one, so that its missing methods are reported.
  const isClient = has('_executeCommand') || !(has('execute') || has('_execute'));
  if (has('commandsExecutor')) instrumentVersion4(root, tracking, adopt);
  else if (root._slots) interceptResult(root._slots, 'nodeClient', adopt);
  else if (isClient) instrumentClient(root, tracking);
  else for (const method of ['execute', '_execute', 'use']) interceptTasks(root, method, tracking);
}
