import { runInContext } from '@reqsight/correlation';
import { activeContext } from '@reqsight/telemetry';
import { DatabaseCall, type DatabaseServer } from '../database-call.ts';
import {
  bindCallbacks,
  type Callback,
  isCallback,
  type Origin,
  startTracking,
} from '../patching.ts';
import { type SqlDatabase, type Statement, startStatement } from './statement.ts';

/** mssql takes the port and database at either level, and tedious only under `options`. */
export interface SqlServerConfig {
  readonly server: string;
  readonly port?: number;
  readonly database?: string;
  readonly options?: {
    readonly port?: number;
    readonly database?: string;
    readonly instanceName?: string;
  };
}

export interface TediousConnection {
  readonly config: SqlServerConfig;
}

/** A Request or a BulkLoad. */
interface Request {
  readonly sqlTextOrProcedure?: string;
  readonly table?: string;
  readonly parameters?: readonly { readonly name: string; readonly value: unknown }[];
  callback: Callback;
  emit: Callback;
  on(event: 'returnValue', listener: (name: string, value: unknown) => void): unknown;
}

export const SQL_SERVER: SqlDatabase['system'] = {
  name: 'microsoft.sql_server',
  type: 'SQL',
  defaultPort: 1433,
  statusOf: ({ number }) => (typeof number === 'number' ? String(number) : undefined),
};

export function serverOf({ server, port, database, options }: SqlServerConfig): DatabaseServer {
  const instance = options?.instanceName;
  return {
    host: instance ? `${server}\\${instance}` : server,
    port: instance ? undefined : (options?.port ?? port),
    database: options?.database ?? database,
  };
}

/** Connections that wait in an mssql pool, which tests each with this query before lending it. */
export const idle = new WeakSet<object>();
const HEALTH_CHECK = 'SELECT 1;';

/** The wait for a connection that has just been lent. The borrower's first call continues it. */
export const checkouts = new WeakMap<object, DatabaseCall>();

const TRANSACTION_METHODS = {
  beginTransaction: 'BEGIN',
  commitTransaction: 'COMMIT',
  rollbackTransaction: 'ROLLBACK',
  saveTransaction: 'SAVE',
  reset: 'RESET',
};
const MAX_PREPARED = 500;

/** The server's errors all have the code EREQUEST, and differ by number. Several come as one. */
function finish(call: DatabaseCall | undefined, error: unknown): void {
  const number = error ? (Object(error).errors?.[0] ?? error).number : undefined;
  call?.finish(typeof number === 'number' ? { number } : error);
}

/** The unfinished calls of each request, since a request can be sent many times. */
const pending = new WeakMap<Request, DatabaseCall[]>();

/** Ends `call` at the request's callback. That and the request's events get the call's context. */
function watchRequest(request: Request, call: DatabaseCall): void {
  const known = pending.get(request);
  if (known) {
    known.push(call);
    return;
  }
  const calls = [call];
  pending.set(request, calls);
  const { callback, emit } = request;
  request.callback = function finished(...args) {
    const last = calls.pop();
    finish(last, args[0]);
    return runInContext(last ? last.context : activeContext(), () => callback.apply(this, args));
  };
  request.emit = function emitInContext(...args) {
    const first = calls[0];
    return first
      ? runInContext(first.context, () => emit.apply(this, args))
      : emit.apply(this, args);
  };
}

const parameterOf = ({ parameters }: Request, name: string): unknown =>
  parameters?.find((parameter) => parameter.name === name)?.value;

const valuesOf = ({ parameters = [] }: Request): object =>
  Object.fromEntries(parameters.map(({ name, value }) => [name, value]));

export function instrumentConnection(connection: TediousConnection, origin: Origin): void {
  const tracking = startTracking(connection, origin);
  if (!tracking) return;
  const database: SqlDatabase = {
    system: SQL_SERVER,
    options: tracking,
    locate: () => serverOf(connection.config),
  };
  const takeCheckout = (): DatabaseCall | undefined => {
    const checkout = checkouts.get(connection);
    checkouts.delete(connection);
    return checkout;
  };
  const withValues = (sql: unknown, request: Request): Statement =>
    tracking.statements === 'full'
      ? { sql, values: valuesOf(request) }
      : { sql, readValues: () => valuesOf(request) };

  /** Set while tedious sends a batch of its own, as a step of a call that is already recorded. */
  let isStep = false;
  const send = (call: DatabaseCall, proceed: () => unknown, hasSteps: boolean): unknown => {
    isStep = hasSteps;
    try {
      return call.attempt(proceed);
    } finally {
      isStep = false;
    }
  };

  const record = (method: string, read: (request: Request, values: unknown) => Statement): void =>
    tracking.patcher.wrap(connection, method, (args, proceed) => {
      const request = args[0] as Request;
      const isCheck = idle.has(connection) && request?.sqlTextOrProcedure === HEALTH_CHECK;
      if (isStep || isCheck || !isCallback(request?.callback)) return proceed(args);
      const call = startStatement(database, read(request, args[1]), takeCheckout());
      watchRequest(request, call);
      return send(call, () => proceed(args), method === 'execBulkLoad');
    });

  /** mssql prepares a statement by calling system procedures, and then knows it by a handle. */
  const prepared = new Map<unknown, unknown>();
  const readProcedure = (request: Request): Statement => {
    const name = request.sqlTextOrProcedure;
    if (name === 'sp_prepare') {
      const sql = parameterOf(request, 'stmt');
      if (prepared.size === MAX_PREPARED) prepared.clear();
      request.on('returnValue', (_name, handle) => prepared.set(handle, sql));
      return { sql, operation: 'PREPARE' };
    }
    const handle = parameterOf(request, 'handle');
    const sql = prepared.get(handle);
    if (sql && name === 'sp_execute') return withValues(sql, request);
    if (sql && name === 'sp_unprepare') {
      prepared.delete(handle);
      return { sql, operation: 'UNPREPARE' };
    }
    return withValues(`EXECUTE ${name}`, request);
  };

  for (const method of ['execSql', 'execSqlBatch']) {
    record(method, (request) => withValues(request.sqlTextOrProcedure, request));
  }
  record('callProcedure', readProcedure);
  record('prepare', (request) => ({ sql: request.sqlTextOrProcedure, operation: 'PREPARE' }));
  record('execute', (request, values) => ({ sql: request.sqlTextOrProcedure, values }));
  record('unprepare', (request) => ({ sql: request.sqlTextOrProcedure, operation: 'UNPREPARE' }));
  record('execBulkLoad', ({ table }) => ({
    sql: `INSERT BULK ${table}`,
    operation: 'INSERT BULK',
  }));

  for (const [method, operation] of Object.entries(TRANSACTION_METHODS)) {
    tracking.patcher.wrap(connection, method, (args, proceed) => {
      const [callback, ...rest] = args;
      if (!isCallback(callback)) return proceed(args);
      const call = takeCheckout() ?? new DatabaseCall(database, { operation }, activeContext());
      call.describe({ operation });
      const finished: Callback = function finished(...outcome) {
        isStep = false;
        finish(call, outcome[0]);
        return runInContext(call.context, () => callback.apply(this, outcome));
      };
      return send(call, () => proceed([finished, ...rest]), true);
    });
  }
  bindCallbacks(connection, ['connect']);
}
