import type { EventEmitter } from 'node:events';
import { runInContext } from '@reqsight/correlation';
import { isRecord } from '@reqsight/telemetry';
import type { DatabaseCall } from './database-call.ts';
import { checkDatabaseOptions, type DatabaseOptions, rejectTarget } from './options.ts';
import { bindCallbacks, hasMethods, isCallback, markInstrumented, patcher } from './patching.ts';
import { interceptCheckout, takePassedCall } from './sql/pool.ts';
import { type SqlDatabase, type Statement, startStatement } from './sql/statement.ts';

export type { DatabaseOptions as InstrumentOptions };

interface ConnectionConfig {
  readonly host: string;
  readonly port: number | string;
  readonly socketPath?: string;
  readonly database?: string;
}

interface Connection {
  readonly config: ConnectionConfig;
}

interface Pool extends EventEmitter {
  readonly config: { readonly connectionConfig: ConnectionConfig };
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

function databaseOf(config: ConnectionConfig | undefined, options: DatabaseOptions): SqlDatabase {
  const locate: SqlDatabase['locate'] = () =>
    config && {
      host: config.socketPath ?? config.host,
      port: config.socketPath ? undefined : Number(config.port),
      database: config.database,
    };
  return { system: MYSQL, options, locate };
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
  try {
    const command = call.attempt(() => proceed(args));
    if (isRecord(command)) watchEvents(call, command, streams);
    return command;
  } finally {
    if (call.ended) streams?.delete(call);
  }
}

function instrumentConnection(connection: Connection, options: DatabaseOptions): void {
  if (!markInstrumented(connection)) return;
  const database = databaseOf(connection.config, options);
  const streams: Streams = new Set();
  bindCallbacks(connection, ['connect', 'ping', 'changeUser', 'reset', 'end']);
  for (const method of ['query', 'execute']) {
    patcher.wrap(connection, method, (args, proceed) => {
      const call = takePassedCall() ?? startStatement(database, readStatement(args));
      return send(call, args, proceed, streams);
    });
  }
  patcher.wrap(connection, 'prepare', ([query, callback], proceed) => {
    const { sql } = readStatement([query]);
    const prepared = (error: unknown, statement: unknown): unknown => {
      if (isRecord(statement) && markInstrumented(statement)) {
        patcher.wrap(statement, 'execute', (args, execute) => {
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

function instrumentPool(pool: Pool, options: DatabaseOptions): void {
  if (!markInstrumented(pool)) return;
  const database = databaseOf(pool.config.connectionConfig, options);
  const adopt = patcher.guard((connection: Connection) =>
    instrumentConnection(connection, options),
  );
  // This runs before the app's listeners, which may send queries of their own.
  pool.prependListener('connection', adopt);
  const passToCheckout = interceptCheckout(pool, 'getConnection', database, adopt);
  for (const method of ['query', 'execute']) {
    patcher.wrap(pool, method, (args, proceed) => {
      const call = startStatement(database, readStatement(args));
      return passToCheckout(call, () => send(call, args, proceed));
    });
  }
}

function instrumentCluster(cluster: object, options: DatabaseOptions): void {
  if (!markInstrumented(cluster)) return;
  patcher.wrap(cluster, '_getConnection', (args, proceed) => {
    instrumentPool((args[0] as { pool: Pool }).pool, options);
    return proceed(args);
  });
}

function unwrap(target: unknown): unknown {
  if (!isRecord(target) || 'addCommand' in target) return target;
  const inner = INNER.map((key) => target[key]).find(isRecord);
  return inner ? unwrap(inner) : target;
}

/**
 * Records each query of a `mysql2` or `mysql2/promise` connection, pool or pool cluster as a
 * dependency of the operation that sent it.
 *
 * Returns `target`. A second call on the same object changes nothing.
 *
 * @example
 * import mysql from 'mysql2/promise';
 * import { instrument } from 'reqsight/mysql2';
 *
 * const pool = instrument(mysql.createPool({ host: 'localhost', database: 'shop' }));
 * await pool.query('SELECT * FROM orders WHERE id = ?', [42]);
 */
export function instrument<
  Target extends
    | { query(...args: never[]): unknown }
    | { getConnection(...args: never[]): unknown },
>(target: Target, options: DatabaseOptions = {}): Target {
  checkDatabaseOptions(options, 'options');
  const core: unknown = unwrap(target);
  const has = (...methods: string[]): boolean => hasMethods(core, ...methods);
  if (has('addCommand')) instrumentConnection(core as Connection, options);
  else if (has('_getConnection')) instrumentCluster(core as object, options);
  else if (has('getConnection', 'execute')) instrumentPool(core as Pool, options);
  else rejectTarget('mysql2', target, 'a mysql2 connection, pool or pool cluster');
  return target;
}
