import { type Context, runInContext } from '@reqsight/correlation';

const UNTRACKED: Context = { trace: undefined, silent: true };

/**
 * Runs reqsight's own work. Its calls are not recorded, and its timers and sockets do not keep
 * alive the request that happened to start them.
 */
export function runUntracked<Result>(fn: () => Result): Result {
  return runInContext(UNTRACKED, fn);
}
