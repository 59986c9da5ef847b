import { connectionFacts, type Framework } from '@reqsight/http';
import { type AdapterOptions, mount } from '@reqsight/sdk';
import type { Context, Middleware } from 'koa';
import onFinished from 'on-finished';
import { patcher, watchErrors, watchResult } from './patches.ts';
import { templateOf, watchRouting } from './route.ts';

/** Options for `aiMiddleware()`. Callbacks receive Koa's `ctx`. */
export type AiMiddlewareOptions = AdapterOptions<Context>;

/** Koa's getter splits the header and drops credentials, which a plain host does not need. */
function host(ctx: Context): string | undefined {
  const direct = ctx.app.proxy ? undefined : ctx.req.headers.host;
  return direct === undefined || direct.includes('@') || direct.includes(',') ? ctx.host : direct;
}

const KOA: Framework<Context> = {
  route: templateOf,
  url: (ctx) => ctx.originalUrl,
  ip: (ctx) => (ctx.app.proxy ? ctx.ip : connectionFacts.ip(ctx.req)),
  protocol: (ctx) => (ctx.app.proxy ? ctx.protocol : connectionFacts.protocol(ctx.req)),
  host,
  onFinished,
};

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
  const tracker = mount(KOA, options);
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
  return reqsight;
}
