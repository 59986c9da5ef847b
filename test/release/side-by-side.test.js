// An app on today's reqsight may depend on a library that brings the release with it.
import { describe, expect, test } from 'vitest';
import { runFile } from '../support/child.js';
import { startCollector } from '../support/collector.js';
import { appFolderWith, installRelease } from '../support/release.js';
import { startUpstream } from '../support/servers.js';

const release = installRelease('the tests of two releases in one process');

describe.runIf(release).for([
  ['reqsight', 'reqsight-old'],
  ['reqsight-old', 'reqsight'],
])('an app on %s with a library on %s', ([appName, libraryName]) => {
  async function run(source, env) {
    const collector = await startCollector();
    const main = `const app = require('${appName}');
      const library = require('${libraryName}');
      ${source}`;
    const cwd = appFolderWith({ 'reqsight-old': release }, { 'main.cjs': main });
    const variables = { APPLICATIONINSIGHTS_CONNECTION_STRING: collector.connectionString, ...env };
    return { collector, ...(await runFile('main.cjs', { cwd, env: variables })) };
  }

  test('gives one trace, and each call one item and one traceparent', async () => {
    const upstream = await startUpstream();
    const { collector, code, stderr } = await run(
      `const http = require('node:http');
      const get = (url) => new Promise((done) => http.get(url, (res) => res.resume().on('end', done)));
      const server = require('express')().use(require('${appName}/express').aiMiddleware());
      server.get('/orders/:id', async (req, res) => {
        app.currentOperation().setProperty('tenant', 'acme');
        library.getClient().trackEvent({ name: 'from the library' });
        await library.getClient().operation({ name: 'step' }, () => get(process.env.UPSTREAM + '/a'));
        await (await fetch(process.env.UPSTREAM + '/b')).text();
        await get(process.env.UPSTREAM + '/c');
        app.getClient().trackEvent({ name: 'from the app' });
        res.end();
        listening.close();
      });
      const listening = server.listen(0, '127.0.0.1', () => require('node:net')
        .connect(listening.address().port, '127.0.0.1').resume()
        .write('GET /orders/7 HTTP/1.0\\r\\n\\r\\n'));`,
      { UPSTREAM: upstream.url },
    );
    expect(code, stderr).toBe(0);
    const items = collector.items.filter((item) => item.baseType !== 'MetricData');
    const named = Object.fromEntries(items.map((item) => [item.name, item]));
    const request = named['GET /orders/:id'];
    expect(items).toHaveLength(7);
    expect(new Set(items.map((item) => item.operationId))).toEqual(new Set([request.operationId]));
    expect(named).toMatchObject({
      'from the library': { parentId: request.id },
      'from the app': { parentId: request.id, properties: { tenant: 'acme' } },
      step: { parentId: request.id },
      'GET /a': { parentId: named.step.id },
      'GET /b': { parentId: request.id },
      'GET /c': { parentId: request.id },
    });
    for (const { url, headers } of upstream.requests) {
      expect(headers.traceparent).toMatch(new RegExp(`^00-\\w+-${named[`GET ${url}`].id}-0[13]$`));
    }
    expect(stderr.match(/reqsight: [^.]+/g)).toEqual([expect.stringContaining('An older copy')]);
  });

  test('closing one leaves the other working', async () => {
    const upstream = await startUpstream();
    const { collector, code } = await run(
      `for (const { configure } of [app, library]) configure({ outgoing: true });
      library.getClient().close().then(() => app.getClient().operation({ name: 'job' }, () =>
        require('node:http').get(process.env.UPSTREAM, { agent: false }, (res) => res.resume())));`,
      { UPSTREAM: upstream.url },
    );
    expect(code).toBe(0);
    expect(collector.dependencies()).toMatchObject([{ parentId: collector.requests()[0].id }]);
  });

  test('an unhandled rejection is fatal again once the app stops listening', async () => {
    const { code } = await run(`app.getClient(); library.getClient();
      const listener = () => {};
      process.on('unhandledRejection', listener).off('unhandledRejection', listener);
      Promise.reject(new Error('boom'));`);
    expect(code).toBe(1);
  });

  test('SIGTERM ends the process, after both have sent', async () => {
    const { collector, signal } = await run(`setInterval(() => {}, 1000);
      for (const { getClient } of [app, library]) getClient().trackEvent({ name: 'started' });
      process.kill(process.pid, 'SIGTERM');`);
    expect(signal).toBe('SIGTERM');
    expect(collector.events()).toHaveLength(2);
  });
});
