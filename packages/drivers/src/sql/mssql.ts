// mssql sends everything through tedious, whose connections record the calls. The pool adds only
// the caller's context and the wait for a connection.
import { runInContext } from '@reqsight/correlation';
import { type Database, startCheckout } from '../database-call.ts';
import {
  bindCallbacks,
  type Callback,
  hasMethods,
  interceptResult,
  isCallback,
  type Origin,
  patcher,
  startTracking,
} from '../patching.ts';
import {
  checkouts,
  idle,
  instrumentConnection,
  SQL_SERVER,
  type SqlServerConfig,
  serverOf,
  type TediousConnection,
} from './tedious.ts';

export interface MssqlPool {
  readonly config: SqlServerConfig;
  /** The tarn pool, once connected. */
  readonly pool?: { readonly max: number; numUsed(): number; numPendingAcquires(): number };
}

function isFull({ pool }: MssqlPool): boolean {
  return (
    hasMethods(pool, 'numUsed', 'numPendingAcquires') &&
    pool.numUsed() + pool.numPendingAcquires() >= pool.max
  );
}

export function instrumentPool(pool: MssqlPool, origin: Origin): void {
  const tracking = startTracking(pool, origin);
  if (!tracking) return;
  const database: Database = {
    system: SQL_SERVER,
    options: tracking,
    locate: () => serverOf(pool.config),
  };
  const adopt = patcher.guard((connection: TediousConnection) => {
    if (hasMethods(connection, 'execSql')) instrumentConnection(connection, { parent: tracking });
    else patcher.reportMissing('the tedious driver under mssql');
  });

  // A socket that is opened now will outlive this request, and must not belong to it.
  tracking.patcher.wrap(pool, '_poolCreate', (args, proceed) =>
    runInContext(undefined, proceed, args),
  );
  interceptResult(pool, '_poolCreate', (connection: TediousConnection) => {
    adopt(connection);
    idle.add(connection);
  });
  patcher.wrap(pool, 'release', (args, proceed) => {
    idle.add(Object(args[0]));
    return proceed(args);
  });

  tracking.patcher.wrap(pool, 'acquire', (args, proceed) => {
    const [requester, callback] = args;
    if (!isCallback(callback)) return proceed(args);
    const checkout = startCheckout(database);
    const waiting = checkout.probe && isFull(pool) ? checkout.probe : undefined;
    const lent: Callback = (...outcome) => {
      waiting?.notePoolWait(false);
      const error = outcome[0];
      const connection: TediousConnection = Object(outcome[1]);
      if (error) checkout.finish(error);
      else {
        adopt(connection);
        idle.delete(connection);
        checkouts.set(connection, checkout);
      }
      try {
        return runInContext(checkout.context, () => callback(...outcome));
      } finally {
        checkouts.delete(connection);
      }
    };
    return proceed([requester, lent]);
  });

  // Every caller of connect() is answered from the context of the first.
  tracking.patcher.wrap(pool, '_connect', ([callback], proceed) => {
    const call = startCheckout(database);
    const connected: Callback = (...outcome) => {
      if (outcome[0]) call.finish(outcome[0]);
      return runInContext(call.context, () => (callback as Callback)(...outcome));
    };
    return proceed([connected]);
  });
  bindCallbacks(pool, ['close']);
}
