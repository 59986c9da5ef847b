import { realpathSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { ROOT } from '../../scripts/paths.js';
import { startFile } from '../support/child.js';
import { startCollector } from '../support/collector.js';
import { findOnPath } from '../support/requirements.js';
import { startUpstream } from '../support/servers.js';
import { inTrace, stackFolder, startStack } from './support.js';
import { finish } from './ten-at-once.js';

const names = (items) => items.map(({ name }) => name).sort();
const LISTEN = `listen(0, '127.0.0.1', function () { console.log('port', this.address().port); })`;

/** The rest of an app that has `express` in scope. */
const shop = (url) => `
  express()
    .get('/orders/:id', async (req, res) => res.end(await (await fetch('${url}/stock')).text()))
    .${LISTEN};`;

async function expectOneOrder(app) {
  const answer = await app.ask('GET /orders/7');
  expect(await app.stop()).toMatchObject({ stderr: '' });
  expect(names(app.collector.requests())).toEqual(['GET /orders/:id']);
  expect(names(app.collector.dependencies())).toEqual(['GET /stock']);
  expect(inTrace(app.collector.dependencies(), answer)).toHaveLength(1);
}

describe('ways to start', () => {
  const ESM = `import express from 'express';`;
  const COMMONJS = `const express = require('express');`;
  const inOptions = (flag) => ({ flag: null, env: { NODE_OPTIONS: `${flag} reqsight/register` } });

  test.each([
    ['--import, ESM', ESM, {}],
    ['--import, CommonJS', COMMONJS, { commonjs: true }],
    ['--require, ESM', ESM, { flag: '--require' }],
    ['--require, CommonJS', COMMONJS, { flag: '--require', commonjs: true }],
    ['NODE_OPTIONS', ESM, inOptions('--import')],
    ['a first-line import', `import 'reqsight/register'; ${ESM}`, { flag: null }],
    [
      'a first-line require',
      `require('reqsight/register'); ${COMMONJS}`,
      { flag: null, commonjs: true },
    ],
    ['both builds at once', `import 'reqsight/register'; ${ESM}`, inOptions('--require')],
  ])('%s', async (_, head, options) => {
    const { url } = await startUpstream();
    await expectOneOrder(await startStack(head + shop(url), options));
  });

  test('a script with no line of ours reports its calls', async () => {
    const { url } = await startUpstream();
    const collector = await finish(await startStack(`await (await fetch('${url}/stock')).text();`));
    expect(collector.dependencies()).toMatchObject([{ name: 'GET /stock' }]);
  });

  test.each(['esm', 'cjs'])(
    'a bundle in the format %s keeps the first-line import',
    async (format) => {
      const { url } = await startUpstream();
      const contents = `import 'reqsight/register'; fetch('${url}/stock').then((r) => r.text());`;
      const { outputFiles, warnings } = await build({
        stdin: { contents, resolveDir: stackFolder() },
        bundle: true,
        platform: 'node',
        format,
        write: false,
      });
      expect(warnings).toEqual([]);
      const app = await startStack(outputFiles[0].text, { flag: null, commonjs: format === 'cjs' });
      expect(names((await finish(app)).dependencies())).toEqual(['GET /stock']);
    },
  );

  test('a cluster worker is tracked', async () => {
    const { url } = await startUpstream();
    const app = await startStack(`
      import cluster from 'node:cluster';
      import express from 'express';
      if (cluster.isPrimary) {
        const worker = cluster.fork().on('exit', () => process.exit());
        process.on('SIGTERM', () => worker.process.kill());
      } else { ${shop(url)} }`);
    await expectOneOrder(app);
  });

  test('a worker thread is tracked', async () => {
    const { url } = await startUpstream();
    const files = { 'job.cjs': `fetch('${url}/stock').then((response) => response.text());` };
    const source = `new (require('node:worker_threads').Worker)('./job.cjs');`;
    const app = await startStack(source, { files, commonjs: true, flag: '--require' });
    expect(names((await finish(app)).dependencies())).toEqual(['GET /stock']);
  });
});

test('no library is loaded that the app does not load, and no thread is started', async () => {
  const { child } = await startStack(
    `const files = Object.keys(require.cache).filter((file) => file.includes('stacks'));
    const threads = process.report.getReport().workers.length;
    console.log(JSON.stringify({ files, threads }));`,
    { commonjs: true, uses: ['express', 'fastify', 'hono', 'pg', 'mongoose', 'winston'] },
  );
  expect(JSON.parse((await child.exited).stdout)).toEqual({ files: [], threads: 0 });
});

test.each([
  ['an error', `throw new Error('No port is set');`],
  ['a missing module', `require('./missing.cjs');`],
  ['a syntax error', 'const port = ;'],
])('%s at start-up is reported at the same line as without reqsight', async (_, settings) => {
  const crash = async (flag) => {
    const options = { flag, commonjs: true, files: { 'settings.cjs': settings } };
    const { code, stderr } = await (await startStack(`require('./settings.cjs');`, options)).child
      .exited;
    const [place, line] = stderr.split('\n');
    return { code, place: basename(place), line };
  };
  const without = await crash(null);
  expect(without.code).toBe(1);
  expect(await crash('--require')).toEqual(without);
});

describe('a .env file that is loaded later', () => {
  async function runWithDotenv(body, more = '') {
    const collector = await startCollector();
    const { child } = await startStack(
      `import dotenv from 'dotenv';
      import pino from 'pino';
      import { getClient } from 'reqsight';
      dotenv.config({ quiet: true });
      ${body}`,
      {
        env: { APPLICATIONINSIGHTS_CONNECTION_STRING: undefined },
        files: {
          '.env': `APPLICATIONINSIGHTS_CONNECTION_STRING="${collector.connectionString}"\n${more}`,
        },
      },
    );
    return finish({ child, collector });
  }
  const LOG = `pino({}, { write() {} }).info('starting');`;

  test('applies to a call, an event or a log line that comes first', async () => {
    const { url } = await startUpstream();
    const [call, event, log] = await Promise.all(
      [
        `await (await fetch('${url}/stock')).text();`,
        `getClient().trackEvent({ name: 'up' });`,
        LOG,
      ].map((body) => runWithDotenv(body, 'OTEL_SERVICE_NAME=orders')),
    );
    expect(call.dependencies()).toMatchObject([{ name: 'GET /stock', role: 'orders' }]);
    expect(event.events()).toMatchObject([{ name: 'up', role: 'orders' }]);
    expect(log.traces()).toMatchObject([{ message: 'starting', role: 'orders' }]);
  });

  test('can disable an integration whose library has loaded', async () => {
    const body = `${LOG} getClient().trackEvent({ name: 'up' });`;
    const collector = await runWithDotenv(body, 'REQSIGHT_DISABLED_INTEGRATIONS=pino');
    expect(names(collector.events())).toEqual(['up']);
    expect(collector.traces()).toEqual([]);
  });
});

describe('disabled integrations', () => {
  const calls = (url) => `
    import { get } from 'node:http';
    await (await fetch('${url}/by-fetch')).text();
    get('${url}/by-http', (response) => response.resume());`;

  test('the option wins over the variable', async () => {
    const upstream = await startUpstream();
    const app = await startStack(
      `import { configure } from 'reqsight';
      configure({ disabledIntegrations: ['fetch'] });
      ${calls(upstream.url)}`,
      { env: { REQSIGHT_DISABLED_INTEGRATIONS: 'node:http' } },
    );
    expect(names((await finish(app)).dependencies())).toEqual(['GET /by-http']);
    expect(upstream.requests.map(({ headers }) => 'traceparent' in headers)).toEqual([false, true]);
  });

  test('an unknown name gets one warning, and the other names apply', async () => {
    const { url } = await startUpstream();
    const env = { REQSIGHT_DISABLED_INTEGRATIONS: '"postgresql, Node:HTTP"' };
    const { child, collector } = await startStack(calls(url), { env });
    const { stderr } = await child.exited;
    expect(stderr.trim().split('\n')).toEqual([
      expect.stringMatching(/postgresql.* one of: .*pg, /),
    ]);
    expect(names(collector.dependencies())).toEqual(['GET /by-fetch']);
  });
});

describe('a version that cannot be tracked', () => {
  test.each([
    ['is too old', '7.0.0', /pg 7\.0\.0 is not tracked: it is too old\. Upgrade it to 8/],
    ['has moved its files', '99.0.0', /pg 99\.0\.0 is not tracked: .* add: .*reqsight\/pg/],
  ])('gets one warning when it %s, and the app runs', async (_, version, warning) => {
    const files = {
      'node_modules/pg/package.json': { name: 'pg', version },
      'node_modules/pg/index.js': `exports.answer = require('./answer.js');`,
      'node_modules/pg/answer.js': 'module.exports = 42;',
    };
    const { child } = await startStack(`import pg from 'pg'; console.log(pg.answer);`, { files });
    const { code, stdout, stderr } = await child.exited;
    expect({ code, stdout }).toEqual({ code: 0, stdout: '42\n' });
    expect(stderr.trim().split('\n')).toEqual([expect.stringMatching(warning)]);
  });
});

test('a well-known client with no integration gets one warning, which can be hidden', async () => {
  const files = {
    'node_modules/kafkajs/package.json': { name: 'kafkajs', version: '2.2.4' },
    'node_modules/kafkajs/index.js': '',
  };
  const run = async (env) => (await startStack(`import 'kafkajs';`, { files, env })).child.exited;
  const [warned, hidden] = await Promise.all([
    run(),
    run({ REQSIGHT_DISABLED_INTEGRATIONS: 'kafkajs' }),
  ]);
  expect(warned.stderr).toMatch(/^.*kafkajs 2.2.4 is not tracked: .*operation\(.*\n$/);
  expect(hidden).toMatchObject({ code: 0, stderr: '' });
});

test('a library is recognised under any alias that the app declares', async () => {
  const files = {
    'package.json': { dependencies: { db: 'npm:pg@7' } },
    'node_modules/db/package.json': { name: 'pg', version: '7.0.0' },
    'node_modules/db/index.js': '',
  };
  const { child } = await startStack(`import 'db';`, { files });
  expect((await child.exited).stderr).toContain('pg 7.0.0 is not tracked');
});

test('two copies of a library are both tracked', async () => {
  const other = join(ROOT, 'test/stacks/oldest/node_modules/express');
  const app = await startStack(
    `const old = require(${JSON.stringify(other)})().get('/old/:id', (req, res) => res.end());
    const current = require('express')().get('/new/:id', (req, res) => res.end());
    require('node:http')
      .createServer((req, res) => (req.url.startsWith('/old') ? old : current)(req, res))
      .${LISTEN};`,
    { commonjs: true },
  );
  await Promise.all([app.ask('GET /old/1'), app.ask('GET /new/1')]);
  await app.stop();
  expect(names(app.collector.requests())).toEqual(['GET /new/:id', 'GET /old/:id']);
});

describe('under NODE_OPTIONS', () => {
  async function run(script, files, { connectionString, ...options } = {}) {
    const collector = await startCollector();
    const cwd = stackFolder({ files });
    const env = {
      NODE_OPTIONS: '--import reqsight/register',
      APPLICATIONINSIGHTS_CONNECTION_STRING: connectionString ?? collector.connectionString,
    };
    return { child: startFile(script, { cwd, env, ...options }), collector };
  }
  const call = (url) => `fetch('${url}').then((response) => response.text());`;

  test.each(['node_modules/tool/bin.js', '.yarn/releases/yarn-4.9.1.cjs', 'bin/npm-cli.js'])(
    '%s records and prints nothing, even with a bad setting',
    async (script) => {
      const { url, requests } = await startUpstream();
      const files = { [script]: call(url) };
      const [good] = await Promise.all([
        run(script, files).then(finish),
        run(script, files, { connectionString: 'wrong' }).then(finish),
      ]);
      expect(good.dependencies()).toEqual([]);
      expect(requests.map(({ headers }) => headers.traceparent)).toEqual([undefined, undefined]);
    },
  );

  test('npm is silent, and the app that it starts is tracked', async () => {
    const { url } = await startUpstream();
    const files = {
      'package.json': { name: 'shop', scripts: { start: 'node app.js' } },
      'app.js': call(`${url}/stock`),
    };
    const npm = realpathSync(findOnPath(['npm']));
    const app = await run(npm, files, { args: ['start', '--silent', '--no-update-notifier'] });
    expect(names((await finish(app)).dependencies())).toEqual(['GET /stock']);
  });

  test('a launcher is tracked from when it loads the app', async () => {
    const { url } = await startUpstream();
    const files = {
      'node_modules/launch/bin.js': `fetch('${url}/update').then(() => require('../../app.js'));`,
      'app.js': call(`${url}/stock`),
    };
    const collector = await finish(await run('node_modules/launch/bin.js', files));
    expect(names(collector.dependencies())).toEqual(['GET /stock']);
  });

  test('a server that is installed as a package is tracked', async () => {
    const files = {
      'node_modules/server/bin.js': `
        const server = require('node:http').createServer((req, res) => res.end());
        server.listen(0, '127.0.0.1', async () => {
          await fetch('http://127.0.0.1:' + server.address().port + '/health');
          server.close();
        });`,
    };
    const collector = await finish(await run('node_modules/server/bin.js', files));
    expect(collector.requests()).toHaveLength(1);
  });
});
