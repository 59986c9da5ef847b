import { activeContext, isRecord } from '@reqsight/telemetry';
import {
  type Database,
  type DatabaseCall,
  type DatabaseServer,
  startCheckout,
} from '../database-call.ts';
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
import { finishEach, REDIS, startCommand } from './command.ts';

/** A client, pool, cluster or sentinel. */
export interface NodeRedis {
  /** The object that the app's client, and each `withTypeMapping()` of it, inherits from. */
  readonly _self?: NodeRedis;
  readonly _slots?: object;
  readonly options?: {
    readonly socket?: { readonly host?: string; readonly port?: number; readonly path?: string };
    readonly database?: number;
    readonly pingInterval?: number;
  };
}

type Batch = readonly { readonly args: readonly unknown[] }[];

/** These go to the socket without passing `sendCommand`. Each also has an uppercase name. */
const DIRECT_COMMANDS = [
  ...['subscribe', 'pSubscribe', 'sSubscribe'],
  ...['unsubscribe', 'pUnsubscribe', 'sUnsubscribe'],
  'quit',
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

function instrumentClient(client: NodeRedis, tracking: Tracking): void {
  const server = serverOf(client);
  const database: Database = { system: REDIS, options: tracking, locate: () => server };
  const start = (line: readonly unknown[]): DatabaseCall =>
    startCommand(database, line[0], line.slice(1), activeContext());
  const startAll = (batch: unknown): DatabaseCall[] =>
    (batch as Batch).map(({ args }) => start(args));
  const send = (line: readonly unknown[], proceed: () => unknown): unknown => {
    const call = start(line);
    return call.finishAfter(call.attempt(proceed));
  };

  tracking.patcher.wrap(client, 'sendCommand', (args, proceed) => {
    const [line] = args;
    if (!Array.isArray(line)) return proceed(args);
    const isKeepAlive = client.options?.pingInterval && args.length === 1 && line[0] === 'PING';
    return isKeepAlive ? proceed(args) : send(line, () => proceed(args));
  });
  for (const name of DIRECT_COMMANDS.flatMap((each) => [each, each.toUpperCase()])) {
    tracking.patcher.wrapIfPresent(client, name, (args, proceed) =>
      send([name].concat((args[0] as string | undefined) ?? []), () => proceed(args)),
    );
  }
  tracking.patcher.wrap(client, '_executePipeline', (args, proceed) => {
    const calls = startAll(args[0]);
    return watchBatch(calls, proceed(args), (replies) => finishEach(calls, replies));
  });
  tracking.patcher.wrap(client, '_executeMulti', (args, proceed) => {
    const [multi, members, exec] = [start(['MULTI']), startAll(args[0]), start(['EXEC'])];
    const replied = proceed(args);
    return watchBatch([multi, ...members, exec], replied, (replies) => {
      multi.finish();
      finishEach(members, replies);
      exec.finish();
    });
  });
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

export function instrumentNodeRedis(target: NodeRedis, origin: Origin): void {
  const root = target._self ?? target;
  const tracking = startTracking(root, origin);
  if (!tracking) return;
  const adopt = (other: NodeRedis): void => instrumentNodeRedis(other, { parent: tracking });
  const has = (method: string): boolean => hasMethods(root, method);
  for (const method of ['duplicate', 'createPool', 'acquire'].filter(has))
    interceptResult(root, method, adopt);
  // Whatever lends no clients is taken for one, so that its missing methods are reported.
  const isClient = has('_executeCommand') || !(has('execute') || has('_execute'));
  if (root._slots) interceptResult(root._slots, 'nodeClient', adopt);
  else if (isClient) instrumentClient(root, tracking);
  else for (const method of ['execute', '_execute', 'use']) interceptTasks(root, method, tracking);
}
