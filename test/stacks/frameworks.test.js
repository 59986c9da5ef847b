import { describe, expect, test } from 'vitest';
import { requireFrom } from '../support/libraries.js';
import { outcomesOf } from './outcomes.js';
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

function start(name, versions, { adapter = '', after = '', ...options } = {}) {
  const source = `
    const { configure, getClient } = require('reqsight');
    // Express and Koa print the errors that they answer.
    console.error = () => {};
    async function work(id) {
      await new Promise(setImmediate);
      getClient().trackEvent({ name: id });
      return id;
    }
    ${APPS[name](adapter)}
    ${after}`;
  if (options.commonjs !== false)
    return startStack(source, { versions, commonjs: true, ...options });
  // Turns each require() into a static import.
  const ids = [...source.matchAll(/require\('(.+?)'\)/g)].map(([, id]) => id);
  const imports = ids.map((id, n) => `import * as m${n} from '${id}';`).join('\n');
  const body = source.replace(/require\('(.+?)'\)/g, (_, id) => {
    const module = `m${ids.indexOf(id)}`;
    return `(${module}.default ?? ${module})`;
  });
  return startStack(imports + body, { versions, ...options });
}

const OUTCOMES = {
  '/fail': '/fail 500 locked',
  '/orgs/acme/users/3': '/orgs/:org/users/:id 200',
  '/nowhere': '(unmatched) 404',
  '/early': '(unmatched) 200',
};
const PATHS = Object.keys(OUTCOMES);

describe.each(VERSIONS.flatMap((versions) => Object.keys(APPS).map((name) => [name, versions])))(
  '%s, %s',
  (name, versions) => {
    test.for([
      ['CommonJS', { flag: '--require' }],
      ['ESM', { commonjs: false }],
    ])('register tracks routes, context and errors of %s with no code', async ([, options]) => {
      const stack = await start(name, versions, options);
      const ids = [...'0123456789'];
      const served = await Promise.all(ids.map((id) => stack.ask(`GET /orgs/acme/users/${id}`)));
      expect(await outcomesOf(stack, PATHS)).toEqual(OUTCOMES);
      for (const [id, answer] of served.entries()) {
        expect(inTrace(stack.collector.events(), answer)).toMatchObject([{ name: `${id}` }]);
      }
    });

    test("an adapter's options apply, also to what earlier middleware answers", async () => {
      const adapter = `{ roleName: 'till', ignore: '/orgs/*', name: (_, route) => route ? undefined : 'other' }`;
      const stack = await start(name, versions, { adapter });
      expect(await outcomesOf(stack, PATHS)).toEqual({
        '/fail': '/fail 500 locked',
        '/orgs/acme/users/3': '',
        '/nowhere': 'other 404',
        '/early': 'other 200',
      });
      const roles = stack.collector.requests().map(({ tags }) => tags['ai.cloud.role']);
      expect(roles).toEqual(['till', 'till', 'till']);
      expect(stack.collector.events()).toEqual([]);
    });
  },
);

describe.each(Object.keys(APPS))('%s', (name) => {
  test('once the framework is disabled, only its server is tracked', async () => {
    const after = `configure({ disabledIntegrations: ['${name}'] });`;
    expect(await outcomesOf(await start(name, 'newest', { after }), ['/fail'])).toEqual({
      '/fail': '(unmatched) 500',
    });
  });
});

test("two copies of Express are tracked, and a sub-app's adapter takes over its requests", async () => {
  const source = `
    const express = require('express'), express4 = require(${JSON.stringify(requireFrom('oldest').resolve('express'))});
    const { aiMiddleware } = require('reqsight/express');
    const handled = (error, req, res, next) => res.status(500).end();
    const withRoutes = (app) => app.get('/fail', () => { throw new Error('locked'); }).get('/:id', (req, res) => res.end()).use(handled);
    const client = require('reqsight').createClient({ roleName: 'admin' });
    express()
      .use('/old/:org', withRoutes(express4()))
      .use('/admin', withRoutes(express().use(aiMiddleware({ client, ignore: '/admin/health' }))))
      .listen(0, '127.0.0.1', ${LISTENING});`;
  const stack = await startStack(source, { commonjs: true });
  const outcomes = {
    '/old/acme/fail': '/old/:org/fail 500 locked',
    '/old/acme/3': '/old/:org/:id 200',
    '/admin/fail': '/admin/fail 500 locked',
    '/admin/health': '',
  };
  expect(await outcomesOf(stack, Object.keys(outcomes))).toEqual(outcomes);
  const admin = stack.collector.requests().filter(({ tags }) => tags['ai.cloud.role'] === 'admin');
  expect(admin).toMatchObject([{ name: 'GET /admin/fail' }]);
});

test.for(VERSIONS)("%s: Fastify's own lines belong to their request", async (versions) => {
  const source = `
    const app = require('fastify')({ logger: true });
    app.register(require('reqsight/fastify').aiPlugin, { ignore: '/health' });
    app.get('/health', async () => 'ok').get('/fail', async () => { throw new Error('locked'); });
    app.listen({ port: 0, host: '127.0.0.1' }, (${LISTENING}).bind(app.server));`;
  const { ask, stop, collector } = await startStack(source, { versions, commonjs: true });
  await ask('GET /health');
  const failed = await ask('GET /fail');
  await stop();
  const lines = collector.traces().filter(({ message }) => message.includes('request'));
  expect(lines).toMatchObject([
    { message: 'incoming request', operationId: failed.traceId },
    { message: 'request completed', operationId: failed.traceId },
  ]);
  expect(collector.exceptions()).toMatchObject([{ operationId: failed.traceId }]);
});

test('register tracks the plain servers of node:http, node:https and node:http2', async () => {
  const source = `
    import { once } from 'node:events';
    import http from 'node:http';
    import http2 from 'node:http2';
    import https from 'node:https';
    import { configure, getClient } from 'reqsight';
    configure({ outgoing: false });
    const handle = (req, res) => setImmediate(() => res.end(getClient().trackEvent({ name: req.url })));
    const origin = async (server) => '//127.0.0.1:' + (await once(server.listen(0, '127.0.0.1'), 'listening'), server.address().port);
    const answered = async (request) => once((await once(request.end(), 'response'))[0].resume(), 'end');

    const plain = await origin(http.createServer(handle).on('checkContinue', handle));
    await answered(http.request('http:' + plain + '/http'));
    await answered(http.request('http:' + plain + '/continue', { headers: { expect: '100-continue' } }));
    // A shared key needs no certificate.
    const tls = { ciphers: 'PSK', maxVersion: 'TLSv1.2', checkServerIdentity() {} }, psk = Buffer.alloc(16);
    const secure = await origin(https.createServer({ ...tls, pskCallback: () => psk }, handle));
    await answered(https.request('https:' + secure + '/https', { ...tls, pskCallback: () => ({ psk, identity: 'test' }) }));
    const session = http2.connect('http:' + (await origin(http2.createServer(handle))));
    await once(session.request({ ':path': '/http2' }).resume(), 'close');
    session.close(() => process.kill(process.pid, 'SIGTERM'));`;
  const { child, collector } = await startStack(source);
  expect((await child.exited).stderr).toBe('');
  const seen = collector.requests().map(({ id, url, responseCode }) => {
    const events = collector.events().filter(({ parentId }) => parentId === id);
    return [new URL(url).protocol, responseCode, ...events.map(({ name }) => name)].join(' ');
  });
  expect(seen).toEqual([
    'http: 200 /http',
    'http: 200 /continue',
    'https: 200 /https',
    'http: 200 /http2',
  ]);
});
