import { activeContext, type TelemetryContext } from '@reqsight/telemetry';
import type { Database, DatabaseCall, DatabaseServer } from '../database-call.ts';
import { interceptResult, type Origin, patcher, startTracking } from '../patching.ts';
import { finishEach, REDIS, startCommand, WATCH_ERROR } from './command.ts';

interface Address {
  readonly host?: string;
  readonly port?: number;
}

export interface IoRedis {
  readonly status: string;
  readonly options: Address & {
    readonly path?: string;
    readonly connectionName?: string | null;
    readonly db?: number;
    readonly sentinels?: unknown;
    /** The master's name, with sentinels. */
    readonly name?: string;
  };
  /** Only a cluster has these. */
  readonly startupNodes?: readonly (Address | string | number)[];
}

const SEEN = Symbol('seen');
const ISSUED_IN = Symbol('issued in');

interface IoCommand {
  readonly name: string;
  readonly args: readonly unknown[];
  readonly inTransaction?: boolean;
  resolve(reply: unknown): unknown;
  reject(error: unknown): unknown;
  [SEEN]?: true;
  [ISSUED_IN]?: TelemetryContext | undefined;
}

/** The commands that the driver itself sends on each new connection. */
const HANDSHAKE = new Set('hello auth select client info readonly cluster himport'.split(' '));

/** For each pipeline, the commands that have been answered QUEUED and wait for its EXEC. */
const queued = new WeakMap<object, DatabaseCall[]>();

function serverOf({ options, startupNodes }: IoRedis): DatabaseServer {
  const database = options.db ? String(options.db) : undefined;
  const label = options.sentinels ? options.name : options.path;
  if (label) return { host: label, port: undefined, database };
  const { host = 'localhost', port = REDIS.defaultPort } = toAddress(startupNodes?.[0] ?? options);
  return { host, port: Number(port), database };
}

function toAddress(node: Address | string | number): Address {
  if (typeof node === 'object') return node;
  if (/^\d+$/.test(String(node))) return { port: Number(node) };
  const url = String(node).includes('://') ? String(node) : `redis://${node}`;
  if (!URL.canParse(url)) return {};
  const { hostname, port } = new URL(url);
  return { host: hostname, port: Number(port || REDIS.defaultPort) };
}

function settle(
  call: DatabaseCall,
  { name, inTransaction }: IoCommand,
  pipeline: object | undefined,
  outcome: { reply?: unknown; error?: unknown },
): void {
  const endsTransaction = name === 'exec' || name === 'discard';
  if (pipeline && inTransaction && name !== 'multi' && !endsTransaction && !outcome.error) {
    if (!queued.has(pipeline)) queued.set(pipeline, []);
    queued.get(pipeline)?.push(call);
    return;
  }
  const error = name === 'exec' && outcome.reply === null ? WATCH_ERROR : outcome.error;
  if (pipeline && endsTransaction) {
    const members = queued.get(pipeline)?.splice(0) ?? [];
    if (error) for (const member of members) member.finish(error);
    else finishEach(members, outcome.reply);
  }
  call.finish(error);
}

/** Wraps `resolve` and `reject`. Watching the promise would mark its rejection as handled. */
function watch(call: DatabaseCall, command: IoCommand, pipeline: object | undefined): void {
  const { resolve, reject } = command;
  if (!resolve || !reject) {
    patcher.reportMissing("a command's resolve or reject");
    return;
  }
  command.resolve = (reply) => {
    settle(call, command, pipeline, { reply });
    return resolve.call(command, reply);
  };
  command.reject = (error) => {
    settle(call, command, pipeline, { error });
    return reject.call(command, error);
  };
}

/** With auto-pipelining, one pipeline gathers the commands of many operations. */
function rememberIssuers(pipeline: object): void {
  patcher.wrap(pipeline, 'sendCommand', (args, proceed) => {
    const command = args[0] as IoCommand;
    if (!(ISSUED_IN in command)) command[ISSUED_IN] = activeContext();
    return proceed(args);
  });
}

export function instrumentIoRedis(redis: IoRedis, origin: Origin): void {
  const tracking = startTracking(redis, origin);
  if (!tracking) return;
  const server = serverOf(redis);
  const database: Database = { system: REDIS, options: tracking, locate: () => server };
  tracking.patcher.wrap(redis, 'sendCommand', (args, proceed) => {
    const [command, pipeline] = args as [IoCommand, object | undefined];
    // A command is sent again when it leaves the offline queue, or after a reconnection.
    if (command[SEEN]) return proceed(args);
    command[SEEN] = true;
    if (redis.status === 'connect' && HANDSHAKE.has(command.name)) return proceed(args);
    const context = ISSUED_IN in command ? command[ISSUED_IN] : activeContext();
    const call = startCommand(database, command.name, command.args, context);
    watch(call, command, pipeline);
    return call.attempt(() => proceed(args));
  });
  interceptResult(redis, 'pipeline', rememberIssuers);
  interceptResult(redis, 'duplicate', (copy: IoRedis) =>
    instrumentIoRedis(copy, { parent: tracking }),
  );
}
