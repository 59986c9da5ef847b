import { hostname } from 'node:os';
import { join } from 'node:path';
import express from 'express';
import { configure, createClient, getClient } from 'reqsight';
import { aiMiddleware } from 'reqsight/express';
import { describe, expect, test } from 'vitest';
import { call } from '../support/caller.js';
import { runScript, tempFolder } from '../support/child.js';
import { KEY, startCollector } from '../support/collector.js';
import { setEnvironment, useDefaultClient } from '../support/default-client.js';
import { listen } from '../support/servers.js';
import { startTracking } from '../support/tracking.js';

const serve = (options) =>
  listen(
    express()
      .use(aiMiddleware(options))
      .get('/', (_req, res) => {
        getClient().trackEvent({ name: 'served' });
        res.end();
      }),
  );

async function tagsOf(options) {
  const { client, settle } = await startTracking(options);
  client.trackEvent({ name: 'probe' });
  return (await settle()).events()[0].tags;
}

describe('identity', () => {
  test.each([
    [{ roleName: 'option' }, { OTEL_SERVICE_NAME: 'otel', WEBSITE_SITE_NAME: 'site' }, 'option'],
    [{}, { OTEL_SERVICE_NAME: 'otel', WEBSITE_SITE_NAME: 'site' }, 'otel'],
    [
      {},
      { OTEL_RESOURCE_ATTRIBUTES: 'service.name=my%20app', WEBSITE_SITE_NAME: 'site' },
      'my app',
    ],
    [{}, { OTEL_SERVICE_NAME: ' ', WEBSITE_SITE_NAME: '"site"\r' }, 'site'],
    [{}, {}, 'reqsight'],
  ])('%j with %j gives the role %s', async (options, environment, role) => {
    setEnvironment(environment);
    expect((await tagsOf(options))['ai.cloud.role']).toBe(role);
  });

  test('falls back on the host name and package.json', async () => {
    expect(await tagsOf({})).toMatchObject({
      'ai.cloud.roleInstance': hostname(),
      'ai.application.ver': expect.stringMatching(/^\d+\.\d+\.\d+$/),
    });
  });

  test('takes the instance and version from options before the environment', async () => {
    setEnvironment({ WEBSITE_INSTANCE_ID: 'site-1', APP_VERSION: '7' });
    expect(await tagsOf({ appVersion: '8' })).toMatchObject({
      'ai.cloud.roleInstance': 'site-1',
      'ai.application.ver': '8',
    });
  });

  const COMMIT = '3f786850e387550fdab836ed7e6dc881de23001b';
  test.each([
    [undefined, { GITHUB_SHA: COMMIT }, COMMIT],
    [undefined, { GITHUB_SHA: 'abcdef1', RAILWAY_GIT_COMMIT_SHA: `"${COMMIT}"` }, COMMIT],
    [undefined, { COMMIT_REF: 'HEAD', GITHUB_SHA: COMMIT }, COMMIT],
    [undefined, { GITHUB_SHA: COMMIT, APP_VERSION: '7' }, '7'],
    ['0.0.0-development', { GITHUB_SHA: COMMIT }, COMMIT],
    ['1.4.0', { GITHUB_SHA: COMMIT }, '1.4.0'],
  ])('the package version %s with %j gives the version %s', async (version, env, expected) => {
    const collector = await startCollector();
    const cwd = tempFolder({ 'package.json': JSON.stringify({ name: 'shop', version }) });
    const source = `
      import { getClient } from 'reqsight';
      process.argv[1] = ${JSON.stringify(join(cwd, 'main.js'))};
      getClient().trackEvent({ name: 'probe' });`;
    await runScript(source, {
      env: { ...env, APPLICATIONINSIGHTS_CONNECTION_STRING: collector.connectionString },
    });
    expect(collector.events()[0].tags['ai.application.ver']).toBe(expected);
  });
});

describe('the default client', () => {
  test('is set up by the environment alone', async () => {
    const collector = await startCollector();
    setEnvironment({
      APPLICATIONINSIGHTS_CONNECTION_STRING: `"${collector.connectionString}/;"\n`,
    });
    const { client, warnings } = useDefaultClient();
    await call((await serve()).url);
    await client.flush();
    expect(collector.requests()).toMatchObject([{ envelope: { iKey: KEY } }]);
    expect(collector.posts[0]).toMatchObject({
      url: '/v2.1/track',
      headers: { 'content-encoding': 'gzip', 'content-type': 'application/x-json-stream' },
    });
    expect(warnings).toEqual([]);
  });

  test('follows configure() after an adapter is mounted', async () => {
    const collector = await startCollector();
    const { client } = useDefaultClient();
    const app = await serve();
    configure({ connectionString: collector.connectionString, roleName: 'late' });
    await call(app.url);
    await client.flush();
    expect(collector.requests()).toMatchObject([{ role: 'late' }]);
  });

  test('keeps apart two apps that name different destinations', async () => {
    const collectors = [await startCollector(), await startCollector()];
    const { client } = useDefaultClient();
    for (const [index, { connectionString }] of collectors.entries()) {
      await call((await serve({ connectionString, roleName: `app ${index}` })).url);
    }
    await client.flush();
    for (const [index, collector] of collectors.entries()) {
      expect(collector.requests()).toMatchObject([{ role: `app ${index}` }]);
      expect(collector.events()).toMatchObject([{ role: `app ${index}` }]);
    }
  });
});

test.each([
  [{ rolename: 'a' }, 'options.rolename is not an option; did you mean roleName?'],
  [{ enabled: 'no' }, 'options.enabled is "no"; pass true or false, or omit it.'],
  [{ hooks: [1] }, 'options.hooks[0] is 1; pass a function, or omit it.'],
  [{ connectionString: 'InstrumentationKey=abc' }, 'InstrumentationKey is not a GUID. Copy the'],
])('%j throws at set-up', (options, message) => {
  for (const setUp of [configure, createClient, aiMiddleware]) {
    expect(() => setUp(options)).toThrow(message);
  }
});

test('100 starts and stops leave no listener and lose no item', async () => {
  const collector = await startCollector();
  const listeners = () => process.eventNames().map((name) => [name, process.listenerCount(name)]);
  const before = listeners();
  for (let cycle = 0; cycle < 100; cycle++) {
    const client = createClient({ connectionString: collector.connectionString });
    aiMiddleware({ client });
    client.trackEvent({ name: `cycle ${cycle}` });
    await client.close();
  }
  expect(listeners()).toEqual(before);
  expect(collector.events()).toHaveLength(100);
});
