// A pool's query() takes a connection and calls query() on it. The pool starts the call, so that
// its duration includes the wait. It then passes the call to the connection, so that the query is
// not recorded twice.
import type { EventEmitter } from 'node:events';
import { globalValue, runInContext, versionedKey } from '@reqsight/correlation';
import type { Patcher } from '@reqsight/telemetry';
import { type Database, type DatabaseCall, startCheckout } from '../database-call.ts';
import { type Callback, isCallback, patcher } from '../patching.ts';

const passing = globalValue(
  versionedKey('pool-call'),
  (): { call?: DatabaseCall | undefined } => ({}),
);

/** Offers `call` to the first instrumented method that `fn` calls before it returns. */
function passCallTo(
  call: DatabaseCall | undefined,
  fn: () => unknown,
  onUntaken: (call: DatabaseCall) => void,
): unknown {
  passing.call = call;
  try {
    return fn();
  } finally {
    const untaken = takePassedCall();
    if (untaken) onUntaken(untaken);
  }
}

const reportQueryMissed = (): void => patcher.reportMissing("a pooled connection's query method");

export function takePassedCall(): DatabaseCall | undefined {
  const { call } = passing;
  passing.call = undefined;
  return call;
}

export interface PoolState {
  /** Whether a checkout must wait for another caller's connection. */
  isFull(): boolean;
  /** Whether a checkout may open a connection. Entering a context is too slow to do without need. */
  mayConnect(): boolean;
}

/**
 * Wraps a pool's checkout method, so that each caller keeps its own context. Returns the function
 * with which the pool's query passes its call to that method.
 */
export function interceptCheckout<Connection>(
  patcher: Patcher,
  pool: EventEmitter,
  method: string,
  database: Database,
  onConnection: (connection: Connection) => void,
  state: PoolState,
): (call: DatabaseCall, send: () => unknown) => unknown {
  patcher.wrap(pool, method, ([callback], proceed) => {
    const query = takePassedCall();
    const call = query ?? startCheckout(database);
    const waiting = call.probe && state.isFull() ? call.probe : undefined;
    // A socket that is opened now will outlive this request, and must not belong to it.
    const borrow = (...args: unknown[]): unknown =>
      state.mayConnect() ? runInContext(undefined, proceed, args) : proceed(args);
    const lent: Callback = (...outcome) => {
      const [error, connection] = outcome;
      waiting?.notePoolWait(!query && !error);
      if (error) call.finish(error);
      else onConnection(connection as Connection);
      if (!isCallback(callback)) return connection;
      const resume = (): unknown =>
        passCallTo(error ? undefined : query, () => callback(...outcome), reportQueryMissed);
      return runInContext(call.context, resume);
    };
    if (isCallback(callback)) return borrow(lent);
    return (borrow() as Promise<unknown> | undefined)?.then(
      (connection) => lent(undefined, connection),
      (error) => {
        waiting?.notePoolWait(false);
        call.finish(error);
        throw error;
      },
    );
  });
  // A test's stub skips the checkout too, so warn only if the pool does lend a connection.
  let untaken: DatabaseCall | undefined;
  const noteUntaken = (call: DatabaseCall): void => {
    untaken = call;
  };
  pool.prependListener('acquire', () => {
    if (untaken?.ended !== false) return;
    runInContext(untaken.context, () => patcher.reportMissing(`the pool's method ${method}`));
  });
  return (call, send) => passCallTo(call, send, noteUntaken);
}
