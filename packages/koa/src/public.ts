import { type AdapterOptions, markAdapter, mount } from '@reqsight/sdk';
import type { Context, Middleware } from 'koa';
import onFinished from 'on-finished';
import { KOA } from './framework.ts';
import { patcher, watchErrors, watchResult } from './patches.ts';
import { watchRouting } from './route.ts';

/** Options for `aiMiddleware()`. Callbacks receive Koa's `ctx`. */
export type AiMiddlewareOptions = AdapterOptions<Context>;

/**
 * Creates middleware that tracks the requests of a Koa 2 or 3 app. Mount it before other
 * middleware. Throws if an option is wrong or unknown.
 *
 * @example
 * import Koa from 'koa';
 * import { aiMiddleware } from 'reqsight/koa';
 *
 * const app = new Koa();
 * app.use(aiMiddleware({ ignore: ['/health'] }));
 */
export function aiMiddleware(options: AiMiddlewareOptions = {}): Middleware {
  const tracker = mount({ ...KOA, onFinished }, options);
  /** How many middlewares each app had when it was last looked at. */
  const apps = new WeakMap<object, number>();
  const watchApp = patcher.guard((ctx: Context) => {
    const { app } = ctx;
    if (apps.get(app) === app.middleware.length) return;
    apps.set(app, app.middleware.length);
    watchRouting(ctx);
    watchErrors(app, reqsight);
  });
  const reqsight: Middleware = (ctx, next) =>
    tracker.start(ctx, ctx.req, ctx.res).resume(() => {
      watchApp(ctx);
      return watchResult(ctx, next());
    });
  return markAdapter(reqsight, tracker);
}
