import { type AdapterOptions, markAdapter, mount } from '@reqsight/sdk';
import type { Context, MiddlewareHandler } from 'hono';
import { dispatchOf } from './dispatch.ts';
import { HONO } from './framework.ts';
import { matchedEntries } from './internals.ts';
import { patcher, watchEntry } from './patches.ts';
import { startDispatch } from './start.ts';

/** Options for `aiMiddleware()`. Callbacks receive Hono's `c`. */
export type AiMiddlewareOptions = AdapterOptions<Context>;

/**
 * Creates middleware that tracks the requests of a Hono 4 or 5 app that `@hono/node-server` serves.
 * Mount it before other middleware and routes. Throws if an option is wrong or unknown.
 *
 * @example
 * import { serve } from '@hono/node-server';
 * import { Hono } from 'hono';
 * import { aiMiddleware } from 'reqsight/hono';
 *
 * const app = new Hono();
 * app.use(aiMiddleware({ ignore: ['/health'] }));
 * serve(app);
 */
export function aiMiddleware(options: AiMiddlewareOptions = {}): MiddlewareHandler {
  const tracker = mount(HONO, options);
  const follow = patcher.guard((c: Context) => {
    if (!startDispatch(c, options.client)) return;
    for (const entry of matchedEntries(c)?.slice(c.req.routeIndex + 1) ?? []) watchEntry(entry);
  });
  const reqsight: MiddlewareHandler = async (c, next) => {
    if (!dispatchOf(c)) follow(c);
    const dispatch = dispatchOf(c);
    if (dispatch === undefined) return void (await next());
    const position = c.req.routeIndex;
    try {
      await tracker.start(c, dispatch.req, dispatch.res).resume(next);
    } catch (error) {
      dispatch.noteError(error);
      throw error;
    }
    dispatch.noteResult(position, undefined);
  };
  return markAdapter(reqsight, tracker);
}
