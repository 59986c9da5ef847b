import { describe, expect, test } from 'vitest';
import { outcomesOf } from './outcomes.js';
import { inTrace, startStack, VERSIONS } from './support.js';

const source = ({ plugin, middleware }) => `
  const express = require('express');
  const { getClient } = require('reqsight');
  const ok = (req, res) => void res.json({});
  const fail = (message) => () => { throw new Error(message); };

  (async () => {
    const app = require('fastify')();
    ${plugin ? `await app.register(require('reqsight/fastify').aiPlugin);` : ''}
    await app.register(require('@fastify/express'));
    ${middleware ? `app.use(require('reqsight/express').aiMiddleware());` : ''}
    const router = express.Router().get('/users/:id', ok).get('/fail', fail('router'));
    router.get('/work/:id', (req, res) => setImmediate(() => res.end(getClient().trackEvent({ name: req.params.id }))));
    app.use('/orgs/:org', router);
    app.use('/shop', express().get('/:status', fail('shop')).use((error, req, res, next) => res.status(Number(req.url.slice(1))).end()));
    app.use('/assets', (req, res) => res.end('file'));
    app.use('/private', (req, res) => res.status(401).end());
    app.use('/own', (req, res, next) => next());
    app.use(express.Router().get('/spa/legacy/:id', ok));
    for (const path of ['/own/:id', '/private/:id', '/spa/*']) app.get(path, async () => 'ok');
    app.get('/own/fail', fail('fastify'));
    app.register(async (scope) => {
      scope.use('/old', express.Router().get('/:id', ok));
      scope.get('/*', async () => 'ok');
    }, { prefix: '/v2' });
    await app.listen({ port: 0, host: '127.0.0.1' });
    console.log('port', app.server.address().port);
  })();`;

const OUTCOMES = {
  '/orgs/acme/fail': '/orgs/:org/fail 500 router',
  '/orgs/acme/users/3': '/orgs/:org/users/:id 200',
  '/orgs/acme/nowhere': '(unmatched) 404',
  '/shop/503': '/shop/:status 503 shop',
  '/shop/404': '/shop/:status 404',
  '/assets/a.js': '/assets/* 200',
  '/private/3': '/private/:id 401',
  '/own/3': '/own/:id 200',
  '/own/fail': '/own/fail 500 fastify',
  '/spa/legacy/3': '/spa/legacy/:id 200',
  '/spa/home': '/spa/* 200',
  '/v2/old/3': '/v2/old/:id 200',
  '/v2/new': '/v2/* 200',
};

describe.for(VERSIONS)('%s', (versions) => {
  test.for([
    ['register', { flag: '--import' }],
    ['aiPlugin', { flag: null, plugin: true }],
    ['aiPlugin and aiMiddleware()', { flag: null, plugin: true, middleware: true }],
  ])('%s: the framework that answers gives the name', async ([, setUp]) => {
    const stack = await startStack(source(setUp), { versions, commonjs: true, flag: setUp.flag });
    const ids = [...'0123456789'];
    const served = await Promise.all(ids.map((id) => stack.ask(`GET /orgs/acme/work/${id}`)));
    expect(await outcomesOf(stack, Object.keys(OUTCOMES))).toEqual(OUTCOMES);
    for (const [id, answer] of served.entries()) {
      expect(inTrace(stack.collector.events(), answer)).toMatchObject([
        { name: `${id}`, operationName: 'GET /orgs/:org/work/:id' },
      ]);
    }
  });
});
