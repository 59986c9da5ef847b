import { cpSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { installTarball, linkPackages } from '../packaging/project.js';
import { appFolder, runFile, tempFolder } from '../support/child.js';
import { listen } from '../support/servers.js';
import { ask } from '../viewer/support.js';
import { BIN, REQUEST, servesItself, startRun } from './support.js';

const patiently = { timeout: 20_000 };

test('the app gets its arguments and stdin, and has stdout and the exit code to itself', async () => {
  const source = `
    console.log(JSON.stringify(process.argv.slice(2)));
    process.stdin.pipe(process.stdout);
    process.exitCode = 7;`;
  const TMPDIR = tempFolder();
  const args = ['my app.js', '--port', 'a b', '--help'];
  const run = startRun(appFolder({ 'my app.js': source }), args, { env: { TMPDIR } });
  run.process.stdin.end('typed');
  const { code, stdout, stderr } = await run.exited;
  expect({ code, stdout }).toEqual({ code: 7, stdout: '["--port","a b","--help"]\ntyped' });
  expect(stderr).toMatch(/^reqsight: The viewer is at http:\/\/127\.0\.0\.1:\d+\n$/);
  expect(readdirSync(TMPDIR)).toEqual([]);
});

test.each([
  ['runs out of work', 'server.close()', 0],
  ['calls process.exit()', 'process.exit(3)', 3],
  ['crashes', 'throw new Error("out of cheese")', 1],
])('an app that %s loses no item', async (_how, ending, code) => {
  const env = { REQSIGHT_DELIVERY_MODE: 'memory' };
  const run = startRun(appFolder({ 'app.js': servesItself(ending) }), ['app.js'], { env });
  expect(await run.exited).toMatchObject({ code });
  expect(run.saved()).toMatch(REQUEST);
  expect(run.saved().includes('out of cheese')).toBe(code === 1);
});

test('--wait keeps the viewer open after a crash, and then gives the exit code', async () => {
  const cwd = appFolder({ 'app.js': 'throw new RangeError("out of cheese")' });
  const run = startRun(cwd, ['--wait', 'app.js']);
  await run.waitForLine('The app ended with code 1', 'stderr');
  const { items } = (await ask(`${await run.viewerUrl()}/api/items?kind=exception`)).json;
  expect(items).toMatchObject([{ name: 'RangeError: out of cheese' }]);
  run.kill('SIGINT');
  expect(await run.exited).toMatchObject({ code: 1 });
});

test('--wait does not keep an empty viewer open', async () => {
  const run = startRun(appFolder(), ['--wait', '--no-such-flag']);
  expect(await run.exited).toMatchObject({
    code: 9,
    stderr: expect.stringContaining('bad option'),
  });
});

test('under --watch, a crash shows before the restart, and one viewer serves both runs', async () => {
  const cwd = appFolder({ 'app.js': 'throw new Error("out of cheese")' });
  const run = startRun(cwd, ['--watch', 'app.js']);
  await run.waitForLine('Failed running');
  await expect.poll(run.saved, patiently).toContain('out of cheese');
  writeFileSync(join(cwd, 'app.js'), servesItself());
  await expect.poll(run.saved, patiently).toMatch(REQUEST);
  run.kill('SIGTERM');
  await run.exited;
});

test.each([[['dist/main']], [['.']], [['node', 'dist/main.js']], [['--', 'npm', 'run', 'dev']]])(
  'it runs %j',
  async (args) => {
    const cwd = appFolder({
      'package.json': { main: 'dist/main.js', scripts: { dev: 'node dist/main.js' } },
      'dist/main.js': servesItself('console.log(process.title); server.close()'),
    });
    const env = { NODE_OPTIONS: '--title=kept', npm_config_update_notifier: 'false' };
    const run = startRun(cwd, args, { env });
    expect(await run.exited).toMatchObject({ code: 0, stdout: expect.stringContaining('kept') });
    expect(run.saved()).toMatch(REQUEST);
  },
);

describe('no other destination is sent anything, when it is named in', () => {
  test.each([
    ['the environment', { isInherited: true }],
    ['--env-file', { flags: ['--env-file=.env'] }],
    ['a .env file that overrides', { setUp: 'Object.assign(process.env, production)' }],
    [
      'the code',
      {
        setUp: `require('reqsight').configure({
          connectionString: production.APPLICATIONINSIGHTS_CONNECTION_STRING,
          otlp: { endpoint: production.OTEL_EXPORTER_OTLP_ENDPOINT },
          exporters: [{ name: 'own', export: () => fetch(production.OTEL_EXPORTER_OTLP_ENDPOINT) }],
          delivery: { proxy: production.OTEL_EXPORTER_OTLP_ENDPOINT },
        })`,
      },
    ],
  ])('%s', async (where, { isInherited, flags = [], setUp = '' }) => {
    const received = [];
    const { url } = await listen((req, res) => res.end(void received.push(req.url)));
    const production = {
      APPLICATIONINSIGHTS_CONNECTION_STRING: `InstrumentationKey=11111111-1111-4111-8111-111111111111;IngestionEndpoint=${url};LiveEndpoint=${url}`,
      OTEL_EXPORTER_OTLP_ENDPOINT: url,
    };
    const cwd = appFolder({
      '.env': Object.entries(production)
        .map((pair) => `${pair.join('=')}\n`)
        .join(''),
      'app.cjs': `const production = ${JSON.stringify(production)}; ${setUp};
        console.log(process.env.APPLICATIONINSIGHTS_CONNECTION_STRING, process.env.OTEL_EXPORTER_OTLP_ENDPOINT);
        ${servesItself()}`,
    });
    const run = startRun(cwd, [...flags, 'app.cjs'], { env: isInherited && production });
    const { code, stdout, stderr } = await run.exited;
    expect({ code, received }, stderr).toEqual({ code: 0, received: [] });
    expect(run.saved()).toMatch(REQUEST);
    // Another SDK in the app would read these variables.
    expect(stdout.includes('11111111') || stdout.includes(`${url}\n`)).toBe(
      /overrides/.test(where),
    );
    expect(stderr.includes('only to the viewer')).toBe(/environment|code/.test(where));
  });
});

test.each([
  [[], 2, 'Name the app to run'],
  [['missing.js'], 127, "missing.js. Check the script's path."],
  [['no-such-program'], 127, 'Cannot run "no-such-program": there is no such command.'],
  [['./notes.txt'], 126, 'Cannot run "./notes.txt": EACCES.'],
  [['--port', 'x', 'node'], 2, '--port is "x"'],
])('%j is refused', async (args, code, message) => {
  const { exited } = startRun(tempFolder({ 'notes.txt': '' }), args);
  expect(await exited).toMatchObject({ code, stderr: expect.stringContaining(message) });
});

test('the app does not start if the chosen port is busy', async () => {
  const { port } = await listen(() => {});
  const args = ['run', `--port=${port}`, '--eval', 'console.log("started")'];
  const stderr = expect.stringContaining('it is in use');
  expect(await runFile(BIN, { args })).toMatchObject({ code: 1, stdout: '', stderr });
});

describe('the packed command', () => {
  const installed = installTarball();
  const EXPRESS_APP = `
    import express from 'express';
    const server = express().get('/orders/:id', (req, res) => res.end()).listen(0, '127.0.0.1', async () => {
      await (await fetch('http://127.0.0.1:' + server.address().port + '/orders/7')).text();
      server.close();
    });`;

  function copyPackageTo(folder) {
    cpSync(join(installed.project, 'node_modules'), join(folder, 'node_modules'), {
      recursive: true,
    });
    return join(folder, 'node_modules/reqsight');
  }

  test('tracks a project without reqsight, from a folder with spaces and quotes', async () => {
    const bin = join(copyPackageTo(join(tempFolder(), 'npx "own" cache')), 'dist/cli/bin.js');
    const cwd = tempFolder({ 'app.mjs': EXPRESS_APP });
    linkPackages(cwd, ['express']);
    const run = startRun(cwd, ['app.mjs'], { bin });
    expect(await run.exited).toMatchObject({ code: 0 });
    expect(run.saved()).toContain('GET /orders/:id');
  });

  test("uses the project's copy, and warns if it is another release", async () => {
    const source = `console.log(Object.keys(require.cache).find((file) => file.endsWith('register.cjs')))`;
    const cwd = tempFolder({ 'api/app.cjs': source });
    const copy = copyPackageTo(join(cwd, 'api'));
    writeFileSync(join(copy, 'package.json'), '{ "name": "reqsight", "version": "99.0.0" }');
    const { stdout, stderr } = await startRun(cwd, ['api/app.cjs']).exited;
    expect(stdout).toBe(`${copy}/dist/cjs/register.cjs\n`);
    expect(stderr).toContain('another release of reqsight (99.0.0)');
  });
});
