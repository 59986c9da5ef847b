import Fastify5 from 'fastify';
import { currentOperation } from 'reqsight';
import { aiPlugin } from 'reqsight/fastify';
import { describe, expect, test } from 'vitest';
import { requireFrom } from '../support/libraries.js';
import { startTracking } from '../support/tracking.js';
import { serveTracked } from './outcomes.js';

const ok = async () => 'ok';
const boom = async () => {
  throw new TypeError('boom');
};
const post = (body) => ({ method: 'POST', headers: { 'content-type': 'application/json' }, body });

describe.for([
  [4, requireFrom('oldest')('fastify')],
  [5, Fastify5],
])('Fastify %i', ([, Fastify]) => {
  async function create(client, build) {
    const app = Fastify();
    await app.register(aiPlugin, { client });
    build(app);
    await app.ready();
    return app;
  }
  const serve = (build) => serveTracked(async (client) => (await create(client, build)).routing);

  test('names routes with their prefixes, and 404 handlers as unmatched', async () => {
    const users = async (scope) => scope.get('/:id', ok).get('/files/*', ok);
    const orgs = async (scope) => {
      scope.register(users, { prefix: '/users' });
      scope.setNotFoundHandler((_request, reply) => reply.code(404).send('none'));
    };
    const app = await serve((app) => app.register(orgs, { prefix: '/orgs/:org' }));
    await app.expectNames({
      '/orgs/1/users/2': '/orgs/:org/users/:id',
      '/orgs/1/users/files/a/b': '/orgs/:org/users/files/*',
      '/orgs/1/nothing': '(unmatched)',
      '/nothing': '(unmatched)',
    });
  });

  test.each([
    'onRequest',
    'preParsing',
    'preValidation',
    'preHandler',
    'preSerialization',
    'onSend',
  ])('records an error in %s once', async (hook) => {
    const app = await serve((app) => app.addHook(hook, boom).get('/:id', async () => ({})));
    const expected = { status: 500, name: 'GET /:id', errors: ['boom'] };
    expect(await app.outcome('/1')).toMatchObject(expected);
  });

  test("goes by the status that the app's error handler gives", async () => {
    const app = await serve((app) => {
      app.setErrorHandler((_error, { params }, reply) =>
        reply.code(+params.status).send('handled'),
      );
      app.get('/:status', boom);
    });
    expect(await app.outcome('/503')).toMatchObject({ body: 'handled', errors: ['boom'] });
    expect(await app.outcome('/404')).toMatchObject({ body: 'handled', errors: [] });
  });

  test('blames an invalid body on the caller', async () => {
    const schema = { body: { type: 'object', required: ['sku'] } };
    const app = await serve((app) => app.post('/orders', { schema }, ok));
    const expected = { status: 400, name: 'POST /orders', errors: [] };
    expect(await app.outcome('/orders', post('{}'))).toMatchObject(expected);
    expect(await app.outcome('/orders', post('{'))).toMatchObject(expected);
  });

  test('keeps one operation through the hooks of a request with a body', async () => {
    const seen = {};
    const note = (step) => async () => {
      seen[step] = currentOperation()?.traceId;
    };
    const hooks = ['onRequest', 'preValidation', 'onError', 'onResponse'];
    const app = await serve((app) => {
      for (const hook of hooks) app.addHook(hook, note(hook));
      app.post('/', () => note('handler')().then(boom));
    });
    await app.outcome('/', post(JSON.stringify({ text: 'x'.repeat(200_000) })));
    const [{ operationId }] = app.collector.requests();
    expect(seen).toEqual(Object.fromEntries([...hooks, 'handler'].map((s) => [s, operationId])));
  });

  test('tracks inject()', async () => {
    const { client, settle, warnings } = await startTracking();
    const app = await create(client, (app) => app.post('/a/:id', ok).get('/b', boom));
    expect((await app.inject({ method: 'POST', url: '/a/1', payload: {} })).body).toBe('ok');
    await app.inject('/b');
    const collector = await settle({ request: 2 });
    expect(collector.requests()).toMatchObject([
      { name: 'POST /a/:id', responseCode: '200', success: true },
      { name: 'GET /b', responseCode: '500', success: false },
    ]);
    expect(collector.exceptions()).toHaveLength(1);
    expect(warnings).toEqual([]);
  });
});
