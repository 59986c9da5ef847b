import { describe, expect, test } from 'vitest';
import { install } from './install.js';
import { outcomesOf } from './outcomes.js';
import { inTrace, startStack } from './support.js';

const HONO_4_0 = install('hono-4.0');

const MODULES = {
  '{ Hono }': 'hono',
  '{ HTTPException }': 'hono/http-exception',
  '{ streamSSE }': 'hono/streaming',
  '{ serve }': '@hono/node-server',
  '{ getClient }': 'reqsight',
  '{ aiMiddleware }': 'reqsight/hono',
};

const imports = (modules, commonjs) =>
  Object.entries(modules)
    .map(([names, id]) =>
      commonjs ? `const ${names} = require('${id}');` : `import ${names} from '${id}';`,
    )
    .join('\n');

const serving = (fetch = 'app.fetch') =>
  `serve({ fetch: ${fetch}, port: 0, hostname: '127.0.0.1' }, ({ port }) => console.log('port', port));`;

const app = (isMounted) => `
  console.error = () => {};
  const create = () => ${isMounted ? 'new Hono().use(aiMiddleware())' : 'new Hono()'};
  const ok = (c) => c.text('ok');
  const fail = (message) => async () => { throw new Error(message); };
  const app = create();
  // Hono 5 has moved mount() into a middleware.
  const mountAt = (outer, path, inner, options) =>
    outer.mount ? outer.mount(path, inner.fetch, options) : outer.all(path + '/*', mount(inner.fetch, options));

  app.get('/alone', () => { throw new Error('alone'); });
  app.use(async (c, next) => { await next(); c.header('x-shop', 'open'); });
  app.get('/orders/:id', async (c) => {
    await new Promise(setImmediate);
    getClient().trackEvent({ name: c.req.param('id') });
    return ok(c);
  });
  app.route('/orgs/:org', new Hono().route('/teams', new Hono().get('/:id{[0-9]+}', ok)));
  app.basePath('/v1').get('/items/:id', ok);
  app.route('/shop', new Hono().onError((_, c) => c.text('', Number(c.req.param('status')))).get('/:status', fail('shop')));
  const admin = create().get('/users/:id', ok).get('/', ok).get('/fail', fail('admin'));
  mountAt(admin, '/deep', create().get('/:id', ok));
  mountAt(app, '/admin', admin);
  mountAt(app, '/whole', create().get('/whole/:id', ok), { replaceRequest: (request) => request });
  mountAt(app, '/other', { fetch: () => new Response('ok') });
  app.use('/private/*', async (c, next) => c.text('', 401)).get('/private/:id', ok);
  app.use('/assets/*', async (c, next) => (c.req.path.endsWith('.js') ? ok(c) : next()));
  app.use('/old/*', (c, next) => app.fetch(new Request('http://shop/v1/items/1'), c.env));
  app.get('/page', async (c) => (await app.request('/v1/items/1'), app.request('/v1/items/2', {}, c.env)));
  app.get('/passes/:id', (c, next) => next());
  app.use('/broken/*', (c, next) => fail('middleware')()).get('/broken/:id', ok);
  app.get('/http/:status', (c) => { throw new HTTPException(Number(c.req.param('status')), { message: 'http' }); });
  app.get('/text', () => { throw 'text'; });
  app.get('/forgot', () => {});
  app.get('/events', (c) => streamSSE(c, async (stream) => {
    await stream.writeSSE({ data: 'a' });
    getClient().trackEvent({ name: 'streamed' });
  }));
  app.get('/body', () => {
    const pull = (body) => new Promise(setImmediate).then(() => body.error(new Error('body')));
    return new Response(new ReadableStream({ pull }));
  });
  ${serving()}`;

const OUTCOMES = {
  '/alone': '/alone 500 alone',
  '/orgs/acme/teams/3': '/orgs/:org/teams/:id{[0-9]+} 200',
  '/v1/items/3': '/v1/items/:id 200',
  '/shop/503': '/shop/:status 503 shop',
  '/shop/404': '/shop/:status 404',
  '/admin': '/admin 200',
  '/admin/users/3': '/admin/users/:id 200',
  '/admin/deep/3': '/admin/deep/:id 200',
  '/admin/fail': '/admin/fail 500 admin',
  '/admin/nowhere': '(unmatched) 404',
  '/whole/3': '/whole/:id 200',
  '/other/3': '/other/* 200',
  '/private/3': '/private/:id 401',
  '/assets/a.js': '/assets/* 200',
  '/assets/a.css': '(unmatched) 404',
  '/old/3': '/v1/items/:id 200',
  '/page': '/page 200',
  '/passes/3': '/passes/:id 404',
  '/broken/3': '/broken/:id 500 middleware',
  '/http/403': '/http/:status 403',
  '/http/502': '/http/:status 502 http',
  '/text': '/text 500 text',
  '/forgot': expect.stringMatching(/^\/forgot 500 Context is not finalized[^,]*,[^,]*$/),
  '/events': '/events 200',
  '/body': expect.stringMatching(/^\/body \d+ body$/),
  '/nowhere': '(unmatched) 404',
};

describe.for([
  ['oldest', 'ESM'],
  ['oldest', 'CommonJS'],
  ['newest', 'ESM'],
  ['newest', 'CommonJS'],
])('%s, %s', ([versions, format]) => {
  const commonjs = format === 'CommonJS';
  const start = (modules, source, options) =>
    startStack(imports(modules, commonjs) + source, {
      versions,
      commonjs,
      uses: ['hono'],
      ...options,
    });

  test.for([
    ['register', '--import', false],
    ['aiMiddleware()', null, true],
    ['both', '--require', true],
  ])('%s: routes, context and errors', async ([, flag, isMounted]) => {
    const mount = versions === 'newest' && { '{ mount }': 'hono/mount' };
    const stack = await start({ ...MODULES, ...mount }, app(isMounted), { flag });
    const ids = [...'0123456789'];
    const served = await Promise.all(ids.map((id) => stack.ask(`GET /orders/${id}`)));
    expect(await outcomesOf(stack, Object.keys(OUTCOMES))).toEqual(OUTCOMES);
    const events = stack.collector.events();
    for (const [id, answer] of served.entries()) {
      expect(inTrace(events, answer)).toMatchObject([
        { name: `${id}`, operationName: 'GET /orders/:id' },
      ]);
    }
    expect(events.at(-1)).toMatchObject({ name: 'streamed', operationName: 'GET /events' });
  });

  test('register tracks every router and preset, also if the app replaces c.env', async () => {
    const modules = {
      ...MODULES,
      '{ Hono as Tiny }': 'hono/tiny',
      '{ Hono as Quick }': 'hono/quick',
      '{ RegExpRouter, PreparedRegExpRouter, buildInitParams }': 'hono/router/reg-exp-router',
      '{ TrieRouter }': 'hono/router/trie-router',
      '{ LinearRouter }': 'hono/router/linear-router',
    };
    const named = Object.entries(modules).map(([names, id]) => [
      commonjs ? names.replace(' as', ':') : names,
      id,
    ]);
    const source = `
      const prepared = new PreparedRegExpRouter(...buildInitParams({ paths: ['/:app/:id'] }));
      const routers = [new RegExpRouter(), new TrieRouter(), new LinearRouter(), prepared];
      const apps = [new Hono(), new Tiny(), new Quick(), ...routers.map((router) => new Hono({ router }))];
      for (const app of apps) app.onError((_, c) => c.text('', 500)).get('/:app/:id', () => { throw new Error('locked'); });
      ${serving(`(request) => apps[request.url.split('/')[3]].fetch(request, { database: 'shop' })`)}`;
    const paths = [...'0123456'].map((n) => `/${n}/7`);
    const outcomes = await outcomesOf(await start(Object.fromEntries(named), source), paths);
    expect(Object.values(outcomes)).toEqual(paths.map(() => '/:app/:id 500 locked'));
  });
});

test.for([
  ['register', '--import', false],
  ['aiMiddleware()', null, true],
])('%s tracks Hono 4.0, which hides its match result', async ([, flag, isMounted]) => {
  const options = { versions: HONO_4_0, uses: ['hono'], flag };
  const stack = await startStack(imports(MODULES) + app(isMounted), options);
  // Its mount() has no `replaceRequest`.
  const { '/whole/3': _, ...outcomes } = OUTCOMES;
  expect(await outcomesOf(stack, Object.keys(outcomes))).toEqual(outcomes);
});

test("aiMiddleware() warns once if it gets no Node.js request, and the app's answer stands", async () => {
  const source = `${imports(MODULES)}
    const app = new Hono().use(aiMiddleware()).get('/', (c) => c.text('ok'));
    for (const _ of [1, 2]) console.log(await (await app.request('/')).text());`;
  const { child } = await startStack(source, { versions: 'oldest', flag: null });
  const { stdout, stderr } = await child.exited;
  expect(stdout).toBe('ok\nok\n');
  expect(stderr.match(/@hono\/node-server/g)).toHaveLength(1);
});
