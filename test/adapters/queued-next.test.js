// Each app has a queue that takes `next` from every request, and calls them all from the last one.
import inspector from 'node:inspector';
import Router from '@koa/router';
import express5 from 'express';
import express4 from 'express4';
import Fastify5 from 'fastify';
import Koa3 from 'koa';
import compose from 'koa-compose';
import mount from 'koa-mount';
import Koa2 from 'koa2';
import { currentOperation, withScope } from 'reqsight';
import { continueTrace, currentContext, runWithContext } from 'reqsight/correlation';
import { aiMiddleware as expressMiddleware } from 'reqsight/express';
import { aiPlugin } from 'reqsight/fastify';
import { aiMiddleware as honoMiddleware } from 'reqsight/hono';
import { aiMiddleware as koaMiddleware } from 'reqsight/koa';
import { expect, onTestFinished, test, vi } from 'vitest';
import { call, traceIdOf, traceparentOf } from '../support/caller.js';
import { requireFrom } from '../support/libraries.js';
import { listen } from '../support/servers.js';
import { startTracking } from '../support/tracking.js';

const CALLERS = [0, 1, 2, 3];

function queue() {
  const waiting = [];
  return (next) => {
    if (waiting.push(next) === CALLERS.length) for (const each of waiting.splice(0)) each();
  };
}

const onExpress = (express) => (client, look) => {
  const app = express().use(expressMiddleware({ client }));
  const step = (place, error) => {
    const enqueue = queue();
    return (req, _res, next) => {
      look(place, req);
      enqueue(() => next(error));
    };
  };
  app.use((req, _res, next) => withScope({ url: req.url }, next));
  app.use(step('first'), step('middleware'));
  app.param('n', step('param')).param('n', step('second param'));
  app.get('/:n', step('handler'), step('second handler', new Error('boom')));
  return app.use((_error, req, res, _next) => res.end(look('error handler', req)));
};

const KOA_GROUPS = {
  none: (app, steps) => steps.reduce((_, step) => app.use(step), app),
  composed: (app, [first, ...rest]) => app.use(compose([first, compose(rest)])),
  mounted: (app, steps) => app.use(mount('/', KOA_GROUPS.none(new Koa3(), steps))),
  'mounted under a prefix': (app, steps) =>
    app
      .use((ctx, next) => {
        ctx.path = `/a/b${ctx.path}`;
        return next();
      })
      .use(mount('/a', mount('/b', KOA_GROUPS.none(new Koa3(), steps)))),
};

const onKoa =
  (Koa, group = 'none') =>
  (client, look) => {
    const step = (place) => {
      const enqueue = queue();
      return (ctx, next) => {
        look(place, { url: ctx.originalUrl });
        return new Promise((resolve) => enqueue(() => resolve(next())));
      };
    };
    const router = new Router().use(step('router middleware'));
    router.get('/:n', step('handler'), (ctx) => look('second handler', { url: ctx.originalUrl }));
    const app = new Koa().use(koaMiddleware({ client }));
    app.use((ctx, next) => withScope({ url: ctx.url }, next));
    return KOA_GROUPS[group](app, [step('first'), step('middleware'), router.routes()]).callback();
  };

const onFastify = (Fastify) => async (client, look) => {
  const app = Fastify();
  await app.register(aiPlugin, { client });
  app.addHook('onRequest', (request, _reply, done) => withScope({ url: request.url }, done));
  for (const hook of ['onRequest', 'onRequest', 'preValidation', 'preHandler', 'preHandler']) {
    const enqueue = queue();
    app.addHook(hook, (request, _reply, done) => {
      look(hook, request.raw);
      enqueue(done);
    });
  }
  app.addHook('onSend', async (request) => look('onSend', request.raw));
  const enqueue = queue();
  app.get('/:n', (request, reply) => {
    look('handler', request.raw);
    enqueue(() => reply.send('ok'));
  });
  await app.ready();
  return app.routing;
};

const onHono = (load) => (client, look) => {
  const step = (place) => {
    const enqueue = queue();
    return (c, next) => {
      look(place, c.env.incoming);
      return new Promise((resolve) => enqueue(() => resolve(next())));
    };
  };
  const app = new (load('hono').Hono)().use(honoMiddleware({ client }));
  app.use((c, next) => withScope({ url: c.req.path }, next));
  app.use(step('first'), step('middleware'));
  app.get('/:n', step('handler'), (c) => c.text(`${look('second handler', c.env.incoming)}`));
  return load('@hono/node-server').getRequestListener(app.fetch, { overrideGlobalObjects: false });
};

test.for([
  ['Express 4', onExpress(express4), 7],
  ['Express 5', onExpress(express5), 7],
  ['Koa 2', onKoa(Koa2), 5],
  ['Koa 3', onKoa(Koa3), 5],
  ['Koa with composed middleware', onKoa(Koa3, 'composed'), 5],
  ['Koa with a mounted app', onKoa(Koa2, 'mounted'), 5],
  ['Koa with nested mounts', onKoa(Koa3, 'mounted under a prefix'), 5],
  ['Fastify 4', onFastify(requireFrom('oldest')('fastify')), 7],
  ['Fastify 5', onFastify(Fastify5), 7],
  ['Hono 4', onHono(requireFrom('oldest')), 4],
  ['Hono 5', onHono(requireFrom('newest')), 4],
])('on %s, each step after a queue runs in its own request and scope', async ([, build, steps]) => {
  const { client, settle } = await startTracking();
  const look = (place, { url }) => client.trackTrace({ message: place, properties: { own: url } });
  const { url } = await listen(await build(client, look));
  await Promise.all(
    CALLERS.map((n) => call(`${url}/${n}`, { headers: { traceparent: traceparentOf(n) } })),
  );
  const traces = (await settle({ request: CALLERS.length })).traces();
  expect(traces).toHaveLength(steps * CALLERS.length);
  for (const { message, operationId, properties } of traces) {
    expect(operationId, message).toBe(traceIdOf(Number(properties.own.slice(1))));
    expect(properties.url, message).toBe(properties.own);
  }
});

test('a context that middleware enters on purpose stays in force', async () => {
  const { client } = await startTracking();
  const app = express5().use(expressMiddleware({ client }));
  const chosen = continueTrace({ traceparent: traceparentOf(9) });
  app.use('/context', (_req, _res, next) => runWithContext(chosen, () => setImmediate(next)));
  app.use('/job', (_req, _res, next) =>
    client.operation({ name: 'own', operationId: 'x' }, () => next()),
  );
  app.get('/context', (_req, res) => res.end(currentContext().traceId));
  app.get('/job', (_req, res) => res.end(currentOperation().name));
  const { url } = await listen(app);
  expect((await call(`${url}/context`)).body).toBe(traceIdOf(9));
  expect((await call(`${url}/job`)).body).toBe('own');
});

test('without an inspector, a Koa group still runs, with one warning', async () => {
  const { client, warnings } = await startTracking();
  const refusal = vi.spyOn(inspector.Session.prototype, 'connect').mockImplementation(() => {
    throw new Error('Access to this API has been restricted');
  });
  onTestFinished(() => refusal.mockRestore());
  const group = compose([(ctx) => Object.assign(ctx, { body: 'ok' })]);
  const { url } = await listen(new Koa3().use(koaMiddleware({ client })).use(group).callback());
  expect([(await call(url)).body, (await call(url)).body]).toEqual(['ok', 'ok']);
  expect(warnings).toEqual([expect.stringContaining('node:inspector')]);
});
