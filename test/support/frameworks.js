import http from 'node:http';
import Router from '@koa/router';
import express5 from 'express';
import express4 from 'express4';
import Fastify5 from 'fastify';
import Koa3 from 'koa';
import Koa2 from 'koa2';
import { aiMiddleware as expressMiddleware } from 'reqsight/express';
import { aiPlugin } from 'reqsight/fastify';
import { aiMiddleware as honoMiddleware } from 'reqsight/hono';
import { aiHandler } from 'reqsight/http';
import { aiMiddleware as koaMiddleware } from 'reqsight/koa';
import { requireFrom } from './libraries.js';
import { NEST_FRAMEWORKS } from './nest.js';
import { listen } from './servers.js';
import { startTracking } from './tracking.js';

// Each builder turns one description of an app into a request handler. `routes` maps a template to
// `async (req, res) => {}` on Node's own objects; `before` runs as middleware ahead of routing.

const buildExpress =
  (express) =>
  (mounts, routes, { before, trustProxy }) => {
    const app = express().set('env', 'test').set('trust proxy', trustProxy);
    for (const options of mounts) app.use(expressMiddleware(options));
    if (before)
      app.use((req, res, next) => Promise.resolve(before(req, res)).then(() => next(), next));
    for (const [path, handle] of Object.entries(routes)) {
      app.all(path, (req, res, next) => Promise.resolve(handle(req, res)).catch(next));
    }
    return app;
  };

const buildKoa =
  (Koa) =>
  (mounts, routes, { before, trustProxy }) => {
    const app = Object.assign(new Koa({ proxy: trustProxy }), { silent: true });
    const router = new Router();
    for (const options of mounts) app.use(koaMiddleware(options));
    if (before) app.use((ctx, next) => Promise.resolve(before(ctx.req, ctx.res)).then(next));
    for (const [path, handle] of Object.entries(routes)) {
      router.all(path, async (ctx) => {
        ctx.res.statusCode = 200;
        await handle(ctx.req, ctx.res);
        ctx.respond = false;
      });
    }
    return app.use(router.routes()).callback();
  };

// Fastify 4 refuses HTTP/2 unless it is told to serve it, or does not make its own server.
const serverFactory = (handler) => http.createServer(handler);

const buildFastify =
  (Fastify) =>
  async (mounts, routes, { before, trustProxy }) => {
    const app = Fastify({ trustProxy, serverFactory });
    for (const options of mounts) await app.register(aiPlugin, options);
    app.removeAllContentTypeParsers();
    app.addContentTypeParser('*', (_request, _body, done) => done(null));
    if (before) app.addHook('onRequest', async (request, reply) => before(request.raw, reply.raw));
    for (const [path, handle] of Object.entries(routes)) {
      app.all(path, async (request, reply) => {
        await handle(request.raw, reply.raw);
        reply.hijack();
      });
    }
    await app.ready();
    return app.routing;
  };

const buildHono =
  (versions) =>
  (mounts, routes, { before }) => {
    const load = requireFrom(versions);
    const app = new (load('hono').Hono)().onError((_error, c) => c.text('failed', 500));
    for (const options of mounts) app.use(honoMiddleware(options));
    if (before)
      app.use(({ env }, next) => Promise.resolve(before(env.incoming, env.outgoing)).then(next));
    for (const [path, handle] of Object.entries(routes)) {
      app.all(path, async ({ env }) => {
        await handle(env.incoming, env.outgoing);
        return new Response(null, { headers: { 'x-hono-already-sent': 'true' } });
      });
    }
    const options = { overrideGlobalObjects: false, autoCleanupIncoming: false };
    return load('@hono/node-server').getRequestListener(app.fetch, options);
  };

function buildPlain(mounts, routes, { before }) {
  const route = ({ url }) =>
    Object.keys(routes).find((path) =>
      new RegExp(`^${path.replace(/:\w+/g, '[^/]+')}$`).test(url.split('?')[0]),
    );
  const handle = async (req, res) => {
    await before?.(req, res);
    await (routes[route(req)] ?? (() => res.writeHead(404).end()))(req, res);
  };
  const tracked = mounts.reduceRight(
    (inner, options) => aiHandler(inner, { route, ...options }),
    handle,
  );
  return (req, res) => tracked(req, res).catch(() => res.writeHead(500).end());
}

export const FRAMEWORKS = [
  { name: 'Express 4', build: buildExpress(express4), hasTrustProxy: true },
  { name: 'Express 5', build: buildExpress(express5), hasTrustProxy: true },
  {
    name: 'Fastify 4',
    build: (...args) => buildFastify(requireFrom('oldest')('fastify'))(...args),
    hasTrustProxy: true,
    hasHttp2: true,
  },
  { name: 'Fastify 5', build: buildFastify(Fastify5), hasTrustProxy: true, hasHttp2: true },
  { name: 'Koa 2', build: buildKoa(Koa2), hasTrustProxy: true, hasHttp2: true },
  { name: 'Koa 3', build: buildKoa(Koa3), hasTrustProxy: true, hasHttp2: true },
  { name: 'Hono 4', build: buildHono('oldest'), hasHttp2: true },
  { name: 'Hono 5', build: buildHono('newest'), hasHttp2: true },
  { name: 'a plain handler', build: buildPlain, hasHttp2: true },
  ...NEST_FRAMEWORKS,
];

/** Serves `routes` on a framework, tracked by a fresh client. See `startTracking` for the rest. */
export async function startApp(framework, routes, settings = {}) {
  if (framework.start) return framework.start(routes, settings);
  const {
    adapterOptions,
    clientOptions,
    mountCount = 1,
    createServer = http.createServer,
  } = settings;
  const tracking = await startTracking(clientOptions);
  const mounts = Array(mountCount).fill({ client: tracking.client, ...adapterOptions });
  const handler = await framework.build(mounts, routes, { trustProxy: false, ...settings });
  return { ...tracking, ...(await listen(createServer(handler))) };
}
