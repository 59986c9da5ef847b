// @fastify/express runs an Express app inside a hook, after Fastify has chosen its own route.
import { globalValue, versionedKey } from '@reqsight/correlation';
import { expressRoute, followApp } from '@reqsight/express';
import { incomingRequestOf, type RawRequest } from '@reqsight/http';
import { adapterTracker } from '@reqsight/sdk';
import type { Patcher } from '@reqsight/telemetry';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';

const IN_EXPRESS: unique symbol = versionedKey('fastify.express') as never;
type Visitor = RawRequest & { [IN_EXPRESS]?: FastifyReply['raw'] | undefined; route?: unknown };

const watched = globalValue(versionedKey('fastify.express-apps'), () => new WeakSet<object>());

/** Notes which requests are inside the Express app of a Fastify scope, if it has one. */
export function watchExpressApp(fastify: FastifyInstance, patcher: Patcher): void {
  const { express: app } = fastify as { express?: { handle?: unknown } };
  if (typeof app?.handle !== 'function' || watched.has(app)) return;
  watched.add(app);
  patcher.wrap(app, 'handle', (args, proceed) => {
    const [req, res, done] = args as [Visitor, FastifyReply['raw'], unknown];
    const incoming = incomingRequestOf(req);
    if (incoming === undefined || typeof done !== 'function') return proceed(args);
    // Without the plugin, this is left to the Express integration, which the app may have disabled.
    if (adapterTracker(fastify)) followApp(app, incoming.pipeline);
    req[IN_EXPRESS] = res;
    const leave = (error?: unknown): unknown => {
      if (!error) req[IN_EXPRESS] = undefined;
      return done(error);
    };
    return proceed([req, res, leave]);
  });
}

/** Chooses between `own`, the route that Fastify matched, and the route that Express is running. */
export function routeBesideExpress(
  request: FastifyRequest,
  own: string | undefined,
): string | undefined {
  const req: Visitor = request.raw;
  const res = req[IN_EXPRESS];
  if (res === undefined) return own;
  // Express middleware that answers, such as a login check, guards Fastify's route.
  if (req.route === undefined && own !== undefined && !own.endsWith('*')) return own;
  return expressRoute(req) ?? (res.writableEnded || res.destroyed ? own : undefined);
}
