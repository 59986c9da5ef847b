import { once } from 'node:events';
import http2 from 'node:http2';
import { currentOperation } from 'reqsight';
import { describe, expect, test } from 'vitest';
import { call } from '../support/caller.js';
import { startApp } from '../support/frameworks.js';
import { signal } from '../support/servers.js';
import { SET_UPS } from './registered.js';

const ok = (_req, res) => res.end('ok');
const withStatus = (req, res) => res.writeHead(Number(req.url.split('/').pop())).end();

describe.each(SET_UPS)('$name', (framework) => {
  test('records a request in the Application Insights model', async () => {
    const app = await startApp(framework, { '/issues/:id': ok });
    const before = Date.now();
    const response = await call(`${app.url}/issues/7?page=2`);
    const [request] = (await app.settle({ request: 1 })).requests();
    expect(response).toMatchObject({ status: 200, body: 'ok' });
    expect(request).toMatchObject({
      ver: 2,
      id: expect.stringMatching(/^[\da-f]{16}$/),
      operationId: expect.stringMatching(/^[\da-f]{32}$/),
      parentId: undefined,
      name: 'GET /issues/:id',
      operationName: 'GET /issues/:id',
      url: `${app.url}/issues/7?page=2`,
      responseCode: '200',
      success: true,
      duration: expect.stringMatching(/^00:00:\d\d\.\d{7}$/),
      sampleRate: 100,
      tags: { 'ai.location.ip': '127.0.0.1' },
    });
    expect(Date.parse(request.envelope.time)).toBeGreaterThan(before - 10);
    expect(app.warnings).toEqual([]);
  });

  test('gives one name to a route and its children, and one to all unmatched paths', async () => {
    const log = (message) => app.client.trackTrace({ message });
    const routes = { '/issues/:id': (req, res) => ok(req, res, log('handler')) };
    const app = await startApp(framework, routes, { before: () => log('before routing') });
    for (let id = 1; id <= 100; id++) {
      await Promise.all([call(`${app.url}/issues/${id}`), call(`${app.url}/unknown-${id}`)]);
    }
    const { items } = await app.settle({ request: 200 });
    const named = (name) => items.filter((item) => item.operationName === name);
    expect(named('GET /issues/:id')).toHaveLength(300);
    expect(named('GET (unmatched)')).toHaveLength(200);
  });

  test('takes a name from the option or from the handler', async () => {
    const routes = {
      '/plain': ok,
      '/rpc': ok,
      '/graphql': (req, res) => {
        app.client.trackEvent({ name: 'parsed' });
        currentOperation().setName('query Orders');
        ok(req, res);
      },
    };
    const name = (_request, route) => (route === '/plain' ? undefined : `call ${route}`);
    const app = await startApp(framework, routes, { adapterOptions: { name } });
    for (const path of Object.keys(routes)) await call(app.url + path);
    const collector = await app.settle({ request: 3 });
    expect(collector.requests().map((item) => item.name)).toEqual([
      'GET /plain',
      'call /rpc',
      'query Orders',
    ]);
    expect(collector.events()[0].operationName).toBe('query Orders');
  });

  test('records one item when mounted twice', async () => {
    const app = await startApp(framework, { '/': ok }, { mountCount: 2 });
    await call(app.url);
    expect((await app.settle({ request: 1 })).requests()).toHaveLength(1);
  });

  test.each([
    ['the default', undefined, { 200: true, 304: true, 401: true, 404: false, 500: false }],
    [
      'a rule',
      (status) => (status === 404 || status === 200 ? status === 404 : undefined),
      { 200: false, 304: true, 401: true, 404: true, 500: false },
    ],
  ])('judges success by %s', async (_name, success, expected) => {
    const app = await startApp(
      framework,
      { '/:status': withStatus },
      { adapterOptions: { success } },
    );
    for (const status of Object.keys(expected)) await call(`${app.url}/${status}`);
    const requests = (await app.settle({ request: 5 })).requests();
    expect(Object.fromEntries(requests.map((item) => [item.responseCode, item.success]))).toEqual(
      expected,
    );
  });

  test.each([
    ['paths', ['/healthz', '/assets/*', /^\/probe-\d$/g]],
    ['a function', (request) => !(request.env?.incoming ?? request).url.startsWith('/kept')],
  ])('ignores requests and their children by %s', async (_name, ignore) => {
    const handle = (req, res) => ok(req, res, app.client.trackEvent({ name: req.url }));
    const routes = { '/:a': handle, '/assets/:file': handle };
    const app = await startApp(framework, routes, { adapterOptions: { ignore } });
    for (const path of ['/healthz?full=1', '/assets/a.js', '/probe-1', '/probe-2', '/kept']) {
      expect((await call(app.url + path)).body).toBe('ok');
    }
    const collector = await app.settle({ request: 1 });
    expect(collector.requests().map((item) => item.url)).toEqual([`${app.url}/kept`]);
    expect(collector.events().map((item) => item.name)).toEqual(['/kept']);
  });

  test('serves and records a request although every callback throws', async () => {
    const broken = () => {
      throw new Error('bad\ncallback');
    };
    const adapterOptions = {
      ignore: broken,
      name: broken,
      success: broken,
      trustIncomingIds: broken,
    };
    const app = await startApp(framework, { '/': ok }, { adapterOptions });
    for (let round = 0; round < 3; round++) expect((await call(app.url)).body).toBe('ok');
    expect((await app.settle({ request: 3 })).requests()[2]).toMatchObject({
      name: 'GET /',
      success: true,
    });
    expect(app.warnings).toHaveLength(4);
    expect(app.warnings).toContainEqual(
      expect.stringContaining('The name option threw "Error: bad\\ncallback"'),
    );
  });

  test.each([false, true])(
    'follows trust proxy %s for the address and the URL',
    async (trustProxy) => {
      const app = await startApp(framework, { '/': ok }, { trustProxy });
      const headers = {
        'x-forwarded-for': '203.0.113.9:5120',
        'x-forwarded-proto': 'https',
        'x-forwarded-host': 'shop.example:8443',
      };
      await call(app.url, { headers });
      const [{ tags, url }] = (await app.settle({ request: 1 })).requests();
      expect([tags['ai.location.ip'], url]).toEqual(
        trustProxy && framework.hasTrustProxy
          ? ['203.0.113.9', 'https://shop.example:8443/']
          : ['127.0.0.1', `${app.url}/`],
      );
    },
  );

  test("reads the browser SDK's cookies and the availability test's headers", async () => {
    const routes = { '/': (req, res) => ok(req, res, app.client.trackEvent({ name: 'child' })) };
    const app = await startApp(framework, routes);
    const cookie =
      'a=%E0; ai_user=u1|2026-01-01T00:00:00.000Z; ai_session=s1|1|2; ai_authUser=jo%40x.example%7Cacme';
    await call(app.url, { headers: { cookie } });
    await call(app.url, {
      headers: { 'SyntheticTest-RunId': 'r1', 'SyntheticTest-Location': 'emea' },
    });
    const collector = await app.settle({ request: 2 });
    for (const [browser, robot] of [collector.requests(), collector.events()]) {
      expect(browser.tags).toMatchObject({
        'ai.user.id': 'u1',
        'ai.session.id': 's1',
        'ai.user.authUserId': 'jo@x.example',
        'ai.user.accountId': 'acme',
      });
      expect(robot.tags).toMatchObject({
        'ai.operation.syntheticSource': 'Application Insights Availability Monitoring',
        'ai.user.id': 'emea_r1',
        'ai.session.id': 'r1',
      });
    }
  });

  test('marks a probe or a crawler as synthetic, with its children and in the metrics', async () => {
    const routes = { '/': (req, res) => ok(req, res, app.client.trackEvent({ name: 'child' })) };
    const app = await startApp(framework, routes);
    for (const agent of [
      'kube-probe/1.31',
      'Mozilla/5.0 (compatible; bingbot/2.0)',
      'curl/8.5.0',
    ]) {
      await call(app.url, { headers: { 'user-agent': agent, cookie: 'ai_user=u1' } });
    }
    const collector = await app.settle({ request: 3 });
    await app.client.close();
    for (const items of [collector.requests(), collector.events()]) {
      expect(
        items.map(({ tags }) => [tags['ai.operation.syntheticSource'], tags['ai.user.id']]),
      ).toEqual([
        ['kube-probe', 'u1'],
        ['bingbot', 'u1'],
        [undefined, 'u1'],
      ]);
    }
    expect(collector.metrics()).toMatchObject([
      { metrics: [{ count: 2 }], properties: { 'operation/synthetic': 'True' } },
      { metrics: [{ count: 1 }], properties: { 'operation/synthetic': 'False' } },
    ]);
  });

  test('adds a response header only when asked to', async () => {
    const plain = await startApp(framework, { '/': ok });
    const app = await startApp(
      framework,
      { '/': ok },
      { adapterOptions: { traceIdHeader: 'X-Trace-Id' } },
    );
    const [without, { headers }] = [await call(plain.url), await call(app.url)];
    const [request] = (await app.settle({ request: 1 })).requests();
    expect(headers['x-trace-id']).toBe(request.operationId);
    expect(Object.keys(headers).filter((name) => !(name in without.headers))).toEqual([
      'x-trace-id',
    ]);
    expect(Object.keys(without.headers).join()).not.toMatch(/trace|request/);
  });

  test('keeps secrets in the URL and the headers out of the export', async () => {
    const app = await startApp(framework, {
      '/': (_req, res) => res.setHeader('set-cookie', 'id=MARKER').end(),
    });
    const query = 'sig=MARKER&X-Amz-Signature=MARKER&page=2&code=MARKER&access_token=MARKER';
    await call(`${app.url}/?${query}`, {
      headers: { authorization: 'Bearer MARKER', cookie: 'id=MARKER' },
    });
    const collector = await app.settle({ request: 1 });
    expect(collector.requests()[0].url).toBe(
      `${app.url}/?${query.replaceAll('MARKER', 'REDACTED')}`,
    );
    expect(collector.posts[0].text).not.toContain('MARKER');
  });

  // Express does not run on HTTP/2.
  if (!framework.hasHttp2) return;

  test('records whole and cancelled HTTP/2 streams', async () => {
    const reached = signal();
    const routes = { '/whole': ok, '/slow': () => reached.resolve() };
    const app = await startApp(framework, routes, { createServer: http2.createServer });
    const session = http2.connect(app.url);
    await once(session.request({ ':path': '/whole' }).resume(), 'close');
    const slow = session.request({ ':path': '/slow' });
    await reached;
    slow.close(http2.constants.NGHTTP2_CANCEL);
    const requests = (await app.settle({ request: 2 })).requests();
    session.close();
    expect(requests).toMatchObject([
      { name: 'GET /whole', responseCode: '200', success: true, url: `${app.url}/whole` },
      { name: 'GET /slow', responseCode: '499', success: false },
    ]);
  });
});
