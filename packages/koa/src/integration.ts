import type { RequestTracker } from '@reqsight/http';
import {
  adapterTracker,
  automaticTracker,
  type Integration,
  type Library,
  markTrackedHandler,
} from '@reqsight/sdk';
import type { Context } from 'koa';
import { KOA } from './framework.ts';
import { watchErrors } from './patches.ts';
import { watchRouting } from './route.ts';

function attach({ prototype }: { prototype: object }, library: Library): void {
  const automatic = automaticTracker(KOA);
  /** The tracker for each app, as of when it last had this many middlewares. */
  const apps = new WeakMap<object, { length: number; tracker: RequestTracker<Context> }>();

  function trackerFor(ctx: Context): RequestTracker<Context> {
    const { app } = ctx;
    const known = apps.get(app);
    if (known?.length === app.middleware.length) return known.tracker;
    const tracker = app.middleware.map(adapterTracker<Context>).find(Boolean) ?? automatic;
    apps.set(app, { length: app.middleware.length, tracker });
    watchRouting(ctx);
    watchErrors(app);
    return tracker;
  }

  library.patcher.wrap(prototype, 'callback', (args, proceed) =>
    markTrackedHandler(proceed(args) as object, library),
  );
  library.patcher.wrap(prototype, 'handleRequest', (args, proceed) => {
    const ctx = args[0] as Context;
    const incoming = trackerFor(ctx).startEarly(ctx, ctx.req, ctx.res);
    return incoming ? incoming.resume(proceed, args) : proceed(args);
  });
}

export const integrations: Integration[] = [
  {
    name: 'koa',
    oldest: '2.4.0',
    setup: "app.use(aiMiddleware()), with aiMiddleware from 'reqsight/koa'",
    commonjs: { 'lib/application.js': attach },
  },
];
