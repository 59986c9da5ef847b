// The service under test. CommonJS, because the peers hook require().
const { once } = require('node:events');
const net = require('node:net');

const { FRAMEWORK, HAS_STACK, TRACKER, UPSTREAM, ROUTES = 5, PROPERTIES = 0 } = process.env;

// The peers call their vendors by default. Should a setting miss one such call, the run ends.
const { connect } = net.Socket.prototype;
net.Socket.prototype.connect = function (...args) {
  const [first, second] = args.flat();
  const host = first.host ?? second;
  if (host === '127.0.0.1') return connect.apply(this, args);
  console.error(`${TRACKER} tried to reach ${host}`);
  process.exit(1);
};

// A garbage collection in an idle process can make `process.nextTick()` slower for good, by 3 µs a
// request. Keeping one of its objects alive prevents that, so that no contender is hit by chance.
process.nextTick(() => {
  globalThis.keptTick = require('node:async_hooks').executionAsyncResource();
});

const startedAt = performance.now();
const tracker = require('./trackers.cjs')[TRACKER](FRAMEWORK, Boolean(HAS_STACK));
const setUpMs = performance.now() - startedAt;

const properties = Object.fromEntries(
  Array.from({ length: Number(PROPERTIES) }, (_, index) => [`key${index}`, `value ${index}`]),
);
const routes = {
  ...Object.fromEntries(
    Array.from({ length: Number(ROUTES) }, (_, index) => [
      `/plain${index}/:id`,
      (id) => {
        if (PROPERTIES > 0) tracker.setProperties?.(properties);
        return { id };
      },
    ]),
  ),
  '/fetch/:id': async (id) => (await fetch(`${UPSTREAM}/stock/${id}`)).json(),
};
if (HAS_STACK) Object.assign(routes, require('./stack-routes.cjs')(tracker, UPSTREAM));

const servers = {
  async fastify() {
    const app = require('fastify')();
    if (tracker.adapter) await app.register(tracker.adapter);
    for (const [path, handle] of Object.entries(routes)) {
      app.get(path, async (request) => handle(request.params.id));
    }
    await app.ready();
    return app.server;
  },
  express() {
    const app = require('express')();
    if (tracker.adapter) app.use(tracker.adapter);
    for (const [path, handle] of Object.entries(routes)) {
      app.get(path, async (req, res) => res.json(await handle(req.params.id)));
    }
    return require('node:http').createServer(app);
  },
  koa() {
    const app = new (require('koa'))();
    const router = new (require('@koa/router').Router)();
    if (tracker.adapter) app.use(tracker.adapter);
    for (const [path, handle] of Object.entries(routes)) {
      router.get(path, async (ctx) => {
        ctx.body = await handle(ctx.params.id);
      });
    }
    return require('node:http').createServer(app.use(router.routes()).callback());
  },
};

process.on('disconnect', () => process.exit());
process.on('message', async ({ flush, collect }) => {
  if (flush) await tracker.flush();
  if (collect) globalThis.gc();
  const { user, system } = process.cpuUsage();
  process.send({ cpuMicros: user + system, ...process.memoryUsage(), stats: tracker.stats?.() });
});

(async () => {
  const server = await servers[FRAMEWORK]();
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  process.send({ port: server.address().port, setUpMs });
})();
