import { connectionFacts, type Framework } from '@reqsight/http';
import type { Context } from 'koa';
import { templateOf } from './route.ts';

/** Koa's getter splits the header and drops credentials, which a plain host does not need. */
function host(ctx: Context): string | undefined {
  const direct = ctx.app.proxy ? undefined : ctx.req.headers.host;
  return direct === undefined || direct.includes('@') || direct.includes(',') ? ctx.host : direct;
}

export const KOA: Framework<Context> = {
  route: templateOf,
  url: (ctx) => ctx.originalUrl,
  ip: (ctx) => (ctx.app.proxy ? ctx.ip : connectionFacts.ip(ctx.req)),
  protocol: (ctx) => (ctx.app.proxy ? ctx.protocol : connectionFacts.protocol(ctx.req)),
  host,
};
