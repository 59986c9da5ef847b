import type { EventEmitter } from 'node:events';
import { runInContext } from '@reqsight/correlation';
import { isRecord } from '@reqsight/telemetry';
import type { DatabaseCall } from '../database-call.ts';
import {
  bindCallbacks,
  isCallback,
  markInstrumented,
  type Origin,
  patcher,
  startTracking,
  type Tracking,
} from '../patching.ts';
import { interceptCheckout, takePassedCall } from './pool.ts';
import { type SqlDatabase, type Statement, startStatement } from './statement.ts';

interface ConnectionConfig {
  readonly host: string;
  readonly port: number | string;
  readonly socketPath?: string;
  readonly database?: string;
}

export interface Connection {
  readonly config: ConnectionConfig;
}

export interface Pool extends EventEmitter {
  readonly config: {
    readonly connectionConfig: ConnectionConfig;
    readonly connectionLimit: number;
  };
  readonly _allConnections?: { readonly length: number };
  readonly _freeConnections?: { readonly length: number };
}

/** The calls on a connection that report through events and have yet to end. */
type Streams = Set<DatabaseCall>;

const MYSQL: SqlDatabase['system'] = {
  name: 'mysql',
  defaultPort: 3306,
  statusOf: ({ errno, sqlMessage }) => (sqlMessage === undefined ? undefined : String(errno)),
};

/** Where each promise wrapper, and a cluster's namespace, keeps the object that does the work. */
const INNER = ['connection', 'pool', 'poolCluster', 'poolNamespace', '_cluster'];

function databaseOf(config: ConnectionConfig | undefined, tracking: Tracking): SqlDatabase {
  const locate: SqlDatabase['locate'] = () =>
    config && {
      host: config.socketPath ?? config.host,
      port: config.socketPath ? undefined : Number(config.port),
      database: config.database,
    };
  return { system: MYSQL, options: tracking, locate };
}

function readStatement([query, values]: unknown[]): Statement {
  const given = isCallback(values) ? undefined : values;
  return isRecord(query)
    ? { sql: query.sql, values: given ?? query.values }
    : { sql: query, values: given };
}

function watchEvents(call: DatabaseCall, command: object, streams: Streams | undefined): void {
  // We wrap `emit`, since an 'error' listener would swallow errors that the app leaves unhandled.
  patcher.wrap(command, 'emit', (args, proceed) => {
    const [event, error] = args;
    if (event === 'error' || event === 'end') {
      streams?.delete(call);
      call.finish(event === 'error' ? error : undefined);
    }
    return runInContext(call.context, proceed, args);
  });
}

/** Sends a command that answers through a callback, or else through events. */
function send(
  call: DatabaseCall,
  args: unknown[],
  proceed: (args: unknown[]) => unknown,
  streams?: Streams,
): unknown {
  const [query] = args;
  // A pool passes a command object that already contains the callback.
  if (isRecord(query) && isCallback(query.onResult)) {
    query.onResult = call.finishBefore(query.onResult);
    return call.attempt(() => proceed(args));
  }
  const index = args.findLastIndex(isCallback);
  const callback = args[index];
  if (isCallback(callback)) {
    return call.attempt(() => proceed(args.with(index, call.finishBefore(callback))));
  }
  streams?.add(call);
  call.probe?.noteCursor();
  try {
    const command = call.attempt(() => proceed(args));
    if (isRecord(command)) watchEvents(call, command, streams);
    return command;
  } finally {
    if (call.ended) streams?.delete(call);
  }
}

export function instrumentConnection(connection: Connection, origin: Origin): void {
  const tracking = startTracking(connection, origin);
  if (!tracking) return;
  const database = databaseOf(connection.config, tracking);
  const streams: Streams = new Set();
  bindCallbacks(connection, ['connect', 'ping', 'changeUser', 'reset', 'end']);
  for (const method of ['query', 'execute']) {
    tracking.patcher.wrap(connection, method, (args, proceed) => {
      const call = takePassedCall() ?? startStatement(database, readStatement(args));
      return send(call, args, proceed, streams);
    });
  }
  tracking.patcher.wrap(connection, 'prepare', ([query, callback], proceed) => {
    const { sql } = readStatement([query]);
    const prepared = (error: unknown, statement: unknown): unknown => {
      if (isRecord(statement) && markInstrumented(statement)) {
        tracking.patcher.wrap(statement, 'execute', (args, execute) => {
          const call = startStatement(database, readStatement([sql, args[0]]));
          return send(call, args, execute, streams);
        });
      }
      return isCallback(callback) && callback(error, statement);
    };
    const call = startStatement(database, { sql, operation: 'PREPARE' });
    return send(call, [query, isCallback(callback) ? prepared : callback], proceed, streams);
  });
  // A command without a callback gets no event when its connection is lost, so it is ended here.
  patcher.wrap(connection, 'emit', (args, proceed) => {
    if (args[0] === 'error') {
      for (const call of streams) call.finish(args[1]);
      streams.clear();
    }
    return proceed(args);
  });
}

/** A limit of 0 means that there is none. */
function isFull({ config, _allConnections: all, _freeConnections: free }: Pool): boolean {
  return free?.length === 0 && Number(all?.length) >= (config.connectionLimit || Infinity);
}

export function instrumentPool(pool: Pool, origin: Origin): void {
  const tracking = startTracking(pool, origin);
  if (!tracking) return;
  const database = databaseOf(pool.config.connectionConfig, tracking);
  const adopt = patcher.guard((connection: Connection) =>
    instrumentConnection(connection, { parent: tracking }),
  );
  // This runs before the app's listeners, which may send queries of their own.
  pool.prependListener('connection', adopt);
  const passToCheckout = interceptCheckout(
    tracking.patcher,
    pool,
    'getConnection',
    database,
    adopt,
    {
      isFull: () => isFull(pool),
      mayConnect: () => !pool._freeConnections?.length && !isFull(pool),
    },
  );
  for (const method of ['query', 'execute']) {
    tracking.patcher.wrap(pool, method, (args, proceed) => {
      const call = startStatement(database, readStatement(args));
      return passToCheckout(call, () => send(call, args, proceed));
    });
  }
}

export function instrumentCluster(cluster: object, origin: Origin): void {
  const tracking = startTracking(cluster, origin);
  if (!tracking) return;
  patcher.wrap(cluster, '_getConnection', (args, proceed) => {
    instrumentPool((args[0] as { pool: Pool }).pool, { parent: tracking });
    return proceed(args);
  });
}

export function unwrap(target: unknown): unknown {
  if (!isRecord(target) || 'addCommand' in target) return target;
  const inner = INNER.map((key) => target[key]).find(isRecord);
  return inner ? unwrap(inner) : target;
}
