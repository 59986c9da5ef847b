// Hono catches each handler's error before any middleware sees it, and `next` may be called from
// another request's context. So each handler is wrapped where its router stores it.
import { versionedKey } from '@reqsight/correlation';
import { runInRequest } from '@reqsight/http';
import { instancePatcher } from '@reqsight/sdk';
import type { Context } from 'hono';
import { type Dispatch, dispatchOf } from './dispatch.ts';
import type { RouterEntry } from './internals.ts';

const WATCHED: unique symbol = versionedKey('hono.watched') as never;

export const patcher = instancePatcher('Hono');

/** Hono handles the rejection of each handler's promise, so watching it hides none. */
function watchResult<Result>(dispatch: Dispatch, position: number, result: Result): Result {
  if (result instanceof Promise) {
    result.then(
      (response) => dispatch.noteResult(position, response),
      (error) => dispatch.noteError(error),
    );
  } else if (!result) dispatch.noteResult(position, result);
  return result;
}

/** Wraps an entry's handler once. `start` is called for a request that is not followed yet. */
export function watchEntry(
  entry: RouterEntry & { [WATCHED]?: true },
  start?: (c: Context) => Dispatch | undefined,
): void {
  if (entry[WATCHED]) return;
  Object.defineProperty(entry, WATCHED, { value: true });
  patcher.wrap(entry, '0', (args, proceed) => {
    const c = args[0] as Context;
    const dispatch = dispatchOf(c) ?? start?.(c);
    if (dispatch === undefined) return proceed(args);
    const position = dispatch.enterHandler();
    let result: unknown;
    try {
      result = runInRequest(dispatch.req, proceed, args);
    } catch (error) {
      dispatch.noteError(error);
      throw error;
    }
    return watchResult(dispatch, position, result);
  });
}
