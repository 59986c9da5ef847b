import { once } from 'node:events';
import http from 'node:http';
import { bodyParser } from '@koa/bodyparser';
import KoaRouter from '@koa/router';
import { runUntracked } from '@reqsight/telemetry';
import expressWs from 'express-ws';
import express4 from 'express4';
import Fastify from 'fastify';
import Koa from 'koa';
import { aiMiddleware } from 'reqsight/express';
import { aiPlugin } from 'reqsight/fastify';
import { aiMiddleware as koaMiddleware } from 'reqsight/koa';
import { describe, expect, test } from 'vitest';
import WebSocket from 'ws';
import { listen } from '../support/servers.js';
import { startTracking } from '../support/tracking.js';
import { EXPRESSES, serveExpress } from './express-apps.js';
import { serveTracked } from './outcomes.js';

const BAD_JSON = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{' };
const ok = (_req, res) => res.end('ok');

describe.for(EXPRESSES)('$name', (version) => {
  test('a request that is handed back to the app is named after its final route', async () => {
    const app = await serveExpress(version, (app, { express, Router }) => {
      const rewrite = (url) => (req, res) => req.app.handle(Object.assign(req, { url }), res);
      app.use('/v1', Router().get('/products/:id', rewrite('/items/7')));
      app.use('/legacy', rewrite('/items/7')).get('/gone', rewrite('/nothing'));
      app.use('/shop', express().get('/old', rewrite('/new')).get('/new', ok));
      app.get('/items/:id', ok);
    });
    await app.expectNames({
      '/v1/products/7': '/items/:id',
      '/legacy/7': '/items/:id',
      '/gone': '(unmatched)',
      '/shop/old': '/shop/new',
    });
  });

  test('a body that cannot be parsed does not hide the route', async () => {
    const app = await serveExpress(version, (app, { express, Router }) => {
      app.use('/own', express().use(express.json()).post('/carts/:id', ok));
      app.use(express.json());
      app.get('/orgs/:org/:other/:id', ok);
      app.use('/orgs/:org', Router().post('/', ok).post('/users/:id', ok));
      app.use('/hidden', express().post('/carts/:id', ok));
    });
    for (const [path, name] of Object.entries({
      '/orgs/1/users/2': '/orgs/:org/users/:id',
      '/orgs/1': '/orgs/:org',
      '/own/carts/3': '/own/carts/:id',
      '/hidden/carts/3': '/hidden/*',
      '/nothing': '(unmatched)',
      '/orgs/%zz/users': '(unmatched)',
    })) {
      expect(await app.outcome(path, BAD_JSON)).toMatchObject({
        status: 400,
        name: `POST ${name}`,
      });
    }
  });

  test('closing the client removes the wraps', async () => {
    let prototype;
    const app = await serveExpress(version, (app) => {
      prototype = Object.getPrototypeOf((app.get('/', ok)._router ?? app.router).stack[0]);
    });
    const methods = () =>
      Object.values(Object.getOwnPropertyDescriptors(prototype)).map(({ value }) => value);
    const before = methods();
    await app.outcome('/');
    expect(methods()).not.toEqual(before);
    await app.client.close();
    expect(await (await runUntracked(() => fetch(app.url))).text()).toBe('ok');
    expect(methods()).toEqual(before);
  });
});

test('on Koa, a body that cannot be parsed does not hide the route', async () => {
  const app = await serveTracked((client) => {
    const router = new KoaRouter({ prefix: '/api' }).post('/users/:id', () => {});
    const koa = Object.assign(new Koa(), { silent: true });
    return koa.use(koaMiddleware({ client })).use(bodyParser()).use(router.routes()).callback();
  });
  expect((await app.outcome('/api/users/2', BAD_JSON)).name).toBe('POST /api/users/:id');
  expect((await app.outcome('/nothing', BAD_JSON)).name).toBe('POST (unmatched)');
});

test('on Fastify, a request that is routed again is named after its final route', async () => {
  const app = await serveTracked(async (client) => {
    const fastify = Fastify();
    await fastify.register(aiPlugin, { client });
    fastify.get('/items/:id', async () => 'ok');
    fastify.get('/old', (request, reply) =>
      fastify.routing(Object.assign(request.raw, { url: '/items/7' }), reply.hijack().raw),
    );
    return (await fastify.ready()).routing;
  });
  await app.expectNames({ '/old': '/items/:id' });
});

test('an express-ws handshake is one request, recorded while its socket is open', async () => {
  const { client, settle } = await startTracking();
  const app = express4();
  const server = http.createServer(app);
  expressWs(app, server, { leaveRouterUntouched: true });
  app.use(aiMiddleware({ client }), (_req, _res, next) => setImmediate(next));
  app.ws('/rooms/:room', (socket) => socket.send('welcome'));
  const { url } = await listen(server);
  const connect = (path) => runUntracked(() => new WebSocket(url + path));
  await once(connect('/rooms/7?a=1'), 'message');
  await settle({ request: 1 });
  await once(connect('/nothing'), 'close');
  expect((await settle({ request: 2 })).requests()).toMatchObject([
    { name: 'GET /rooms/:room', url: `${url}/rooms/7?a=1`, responseCode: '101', success: true },
    { name: 'GET (unmatched)', responseCode: '101' },
  ]);
});
