import type { EventEmitter } from 'node:events';
import { runInContext } from '@reqsight/correlation';
import type { DatabaseCall, DatabaseServer } from '../database-call.ts';
import {
  bindCallbacks,
  hasMethods,
  isCallback,
  type Origin,
  patcher,
  startTracking,
} from '../patching.ts';
import { interceptCheckout, type PoolState, takePassedCall } from './pool.ts';
import { type SqlDatabase, type Statement, startStatement } from './statement.ts';

export interface PgClient {
  /** A pool's custom `Client` class may have none. */
  readonly host?: string;
  readonly port: number;
  readonly database: string | undefined;
  /** pg-native has none. */
  readonly connection?: { readonly parsedStatements?: Readonly<Record<string, string>> };
}

export interface PgPool extends EventEmitter {
  readonly _clients?: readonly PgClient[];
  readonly options?: { readonly max: number };
  readonly totalCount: number;
  readonly idleCount: number;
  readonly waitingCount: number;
}

/** The object form of a query. One with `submit` is a Query, a cursor or a stream. */
interface QueryConfig {
  readonly text?: unknown;
  readonly values?: unknown;
  readonly name?: string;
  readonly callback?: unknown;
  readonly cursor?: QueryConfig;
}

const POSTGRESQL: SqlDatabase['system'] = {
  name: 'postgresql',
  defaultPort: 5432,
  statusOf: ({ severity, code }) => (severity && typeof code === 'string' ? code : undefined),
};

function serverOf({ host, port, database }: PgClient): DatabaseServer | undefined {
  if (typeof host !== 'string') return undefined;
  return { host, port: host.startsWith('/') ? undefined : port, database };
}

function readStatement([query, values]: unknown[], client: PgClient | undefined): Statement {
  const given = Array.isArray(values) ? values : undefined;
  if (typeof query === 'string') return { sql: query, values: given };
  const outer: QueryConfig = Object(query);
  const config = outer.cursor ?? outer;
  // A prepared statement can be run again by its name alone.
  const sql = config.text ?? client?.connection?.parsedStatements?.[config.name ?? ''];
  return { sql, values: given ?? config.values };
}

/** Watches a Query, cursor or stream. pg calls one of its methods for each server message. */
function watchSubmittable(call: DatabaseCall, query: object): void {
  for (const method of ['handleDataRow', 'handlePortalSuspended']) {
    patcher.wrapIfPresent(query, method, (args, proceed) =>
      runInContext(call.context, proceed, args),
    );
  }
  for (const method of ['handleError', 'handleReadyForQuery']) {
    patcher.wrap(query, method, (args, proceed) => {
      call.finish(method === 'handleError' ? args[0] : undefined);
      return runInContext(call.context, proceed, args);
    });
  }
}

/** Sends a query that answers through a callback among its arguments, or else a promise. */
function send(call: DatabaseCall, args: unknown[], proceed: (args: unknown[]) => unknown): unknown {
  const index = args.findLastIndex(isCallback);
  const callback = args[index];
  return call.attempt(() =>
    isCallback(callback)
      ? proceed(args.with(index, call.finishBefore(callback)))
      : call.finishAfter(proceed(args)),
  );
}

export function instrumentClient(client: PgClient, origin: Origin): void {
  const tracking = startTracking(client, origin);
  if (!tracking) return;
  const database: SqlDatabase = {
    system: POSTGRESQL,
    options: tracking,
    locate: () => serverOf(client),
  };
  bindCallbacks(client, ['connect', 'end']);
  tracking.patcher.wrap(client, 'query', (args, proceed) => {
    const call = takePassedCall() ?? startStatement(database, readStatement(args, client));
    const query = args[0] as QueryConfig | undefined;
    if (hasMethods(query, 'submit')) {
      if (call.probe && (query.cursor || 'read' in query)) call.probe.noteCursor();
      watchSubmittable(call, query);
      return call.attempt(() => proceed(args));
    }
    const ownCallback = query?.callback;
    if (!isCallback(ownCallback) || args.some(isCallback)) return send(call, args, proceed);
    const callback = { value: call.finishBefore(ownCallback), writable: true };
    return call.attempt(() => proceed(args.with(0, Object.create(query as object, { callback }))));
  });
}

function stateOf(pool: PgPool): PoolState {
  const max = (): number => Number(pool.options?.max);
  return {
    isFull: () => pool.totalCount - pool.idleCount + pool.waitingCount >= max(),
    // An idle connection is lent on the next tick, so the callers who are waiting come first.
    mayConnect: () =>
      !(pool.idleCount === 0 ? pool.totalCount >= max() : pool.idleCount > pool.waitingCount),
  };
}

export function instrumentPool(pool: PgPool, origin: Origin): void {
  const tracking = startTracking(pool, origin);
  if (!tracking) return;
  // Only a client knows the server, since it reads the connection string and the environment.
  let member: PgClient | undefined;
  const database: SqlDatabase = {
    system: POSTGRESQL,
    options: tracking,
    locate: () => member && serverOf(member),
  };
  const adopt = patcher.guard((client: PgClient) => instrumentClient(client, { parent: tracking }));
  // This runs before the app's listeners, which may send queries of their own.
  pool.prependListener('connect', adopt);
  const passToCheckout = interceptCheckout(
    tracking.patcher,
    pool,
    'connect',
    database,
    adopt,
    stateOf(pool),
  );
  tracking.patcher.wrap(pool, 'connect', (args, proceed) => {
    const result = proceed(args);
    member = pool._clients?.[0] ?? member;
    return result;
  });
  tracking.patcher.wrap(pool, 'query', (args, proceed) => {
    const call = startStatement(database, readStatement(args, member));
    return passToCheckout(call, () => send(call, args, proceed));
  });
}
