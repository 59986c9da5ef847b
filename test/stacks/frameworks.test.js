import { describe, expect, test } from 'vitest';
import { inTrace, startStack, VERSIONS } from './support.js';

const LISTENING = `function () { console.log('port', this.address().port); }`;

/** Each app has the same routes. `adapter` is the line that mounts ours, if any. */
const APPS = {
  express: (adapter) => `
    const express = require('express');
    const app = express();
    app.use((req, res, next) => (req.url === '/early' ? res.end('early') : next()));
    ${adapter && `app.use(require('reqsight/express').aiMiddleware(${adapter}));`}
    const orgs = express().get('/users/:id', (req, res) => work(req.params.id).then((id) => res.end(id)));
    app.use('/orgs/:org', orgs);
    app.get('/fail', () => { throw new Error('locked'); });
    app.listen(0, '127.0.0.1', ${LISTENING});`,
  fastify: (adapter) => `
    const app = require('fastify')();
    app.addHook('onRequest', (request, reply, done) => (request.url === '/early' ? reply.send('early') : done()));
    ${adapter && `app.register(require('reqsight/fastify').aiPlugin, ${adapter});`}
    app.register(async (orgs) => orgs.get('/users/:id', (request) => work(request.params.id)), { prefix: '/orgs/:org' });
    app.get('/fail', () => { throw new Error('locked'); });
    app.listen({ port: 0, host: '127.0.0.1' }, (${LISTENING}).bind(app.server));`,
  koa: (adapter) => `
    const Koa = require('koa'), routers = require('@koa/router'), Router = routers.Router ?? routers;
    const app = new Koa();
    app.use((ctx, next) => (ctx.url === '/early' ? (ctx.body = 'early') : next()));
    ${adapter && `app.use(require('reqsight/koa').aiMiddleware(${adapter}));`}
    const orgs = new Router().get('/users/:id', async (ctx) => { ctx.body = await work(ctx.params.id); });
    const router = new Router().use('/orgs/:org', orgs.routes());
    router.get('/fail', () => { throw new Error('locked'); });
    app.use(router.routes()).listen(0, '127.0.0.1', ${LISTENING});`,
};

function start(name, versions, { adapter = '', ...options } = {}) {
  const source = `
    const { getClient, createClient } = require('reqsight');
    async function work(id) {
      await new Promise(setImmediate);
      getClient().trackEvent({ name: id });
      return id;
    }
    ${APPS[name](adapter)}`;
  return startStack(source, { versions, commonjs: true, ...options });
}

const summary = (items) => items.map(({ name, responseCode }) => `${name} ${responseCode}`);

describe.each(VERSIONS.flatMap((versions) => Object.keys(APPS).map((name) => [name, versions])))(
  '%s, %s',
  (name, versions) => {
    test('register tracks routes, context and errors with no code', async () => {
      const { ask, stop, collector } = await start(name, versions);
      const failed = await ask('GET /fail');
      const ids = [...'0123456789'];
      const served = await Promise.all(ids.map((id) => ask(`GET /orgs/acme/users/${id}`)));
      const [missing, early] = [await ask('GET /nowhere'), await ask('GET /early')];
      await stop();

      const requestsOf = (answer) => summary(inTrace(collector.requests(), answer));
      for (const [id, answer] of served.entries()) {
        expect(requestsOf(answer)).toEqual(['GET /orgs/:org/users/:id 200']);
        expect(inTrace(collector.events(), answer)).toMatchObject([{ name: `${id}` }]);
      }
      expect(requestsOf(failed)).toEqual(['GET /fail 500']);
      expect(requestsOf(missing)).toEqual(['GET (unmatched) 404']);
      expect(requestsOf(early)).toEqual(['GET (unmatched) 200']);
      expect(collector.exceptions()).toMatchObject([{ operationId: failed.traceId }]);
    });
  },
);
