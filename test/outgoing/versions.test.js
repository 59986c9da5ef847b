import { describe, expect, test } from 'vitest';
import { runFile, runScript, tempFolder } from '../support/child.js';
import { startUpstream } from '../support/servers.js';

const SET_UP = `const { configure, currentOperation } = require('reqsight');
  const warnings = [];
  const client = configure({ diagnostics: { warn: (text) => warnings.push(text) } });
  const telemetry = require('reqsight/testing').captureTelemetry();
  const url = process.env.UPSTREAM;`;

/** Runs `body` in a new process, since the patches stay with the copy of undici that they met. */
async function run(prelude, body, handler) {
  const { url } = await startUpstream(handler);
  const source = `${prelude};${SET_UP}
    (async () => { ${body} })().then((result) => {
      console.log(JSON.stringify({ result, warnings }));
      process.exit();
    });`;
  const { stdout, stderr } = await runScript(source, { commonjs: true, env: { UPSTREAM: url } });
  expect(stdout, stderr).not.toBe('');
  return JSON.parse(stdout);
}

// undici 8 does not load on Node.js 20.
const UNDICIS = ['undici6', 'undici', ...(process.version.startsWith('v20.') ? [] : ['undici8'])];

describe.for(UNDICIS)('%s', (name) => {
  const load = `const undici = require('${name}')`;

  test.for([
    [302, 'redirect({ maxRedirections: 1 })'],
    [503, 'retry({ minTimeout: 1 })'],
  ])(
    'after a %s on one shared connection, each job keeps both its calls',
    async ([status, interceptor]) => {
      const seen = new Set();
      const handler = ({ url }, res) => {
        res.writeHead(seen.has(url) ? 200 : status, { location: `${url}/moved` }).end('ok');
        seen.add(url).add(`${url}/moved`);
      };
      const body = `const dispatcher = new undici.Agent({ connections: 1 }).compose(undici.interceptors.${interceptor});
      await Promise.all([...'abc'].map((name) => client.operation({ name }, async () =>
        (await undici.request(url + '/' + name, { dispatcher })).body.text())));
      return telemetry.items('dependency').map((call) => call.operationName + call.name[5]).sort();`;
      expect(await run(load, body, handler)).toEqual({
        result: ['aa', 'aa', 'bb', 'bb', 'cc', 'cc'],
        warnings: [],
      });
    },
  );

  test("an abort with the app's own reason is a cancel", async () => {
    const body = `const controller = new AbortController();
      require('node:diagnostics_channel').subscribe('undici:request:bodySent', () =>
        setImmediate(() => controller.abort(new Error('the user left'))));
      await client.operation({ name: 'job' }, () => undici.fetch(url, controller).catch(() => {}));
      return (await telemetry.waitFor('dependency')).properties.failure;`;
    expect(await run(load, body, () => {})).toEqual({ result: 'canceled', warnings: [] });
  });
});

const GET = `await client.operation({ name: 'job' }, () => new Promise((done) =>
    require('node:http').get(url, (res) => res.resume().on('end', done))));
  return telemetry.items('dependency').map((call) => call.resultCode);`;
const FREEZE = `Object.defineProperty(require('node:http').ClientRequest.prototype, '_storeHeader', {
  value: require('node:http').OutgoingMessage.prototype._storeHeader, configurable: false })`;

test('a call that nock lets through is tracked, although nock was loaded first', async () => {
  expect(await run(`require('nock')`, GET)).toEqual({ result: ['200'], warnings: [] });
});

test('a method that cannot be patched gives one warning, and the rest still works', async () => {
  expect(await run(FREEZE, GET)).toEqual({
    result: ['200'],
    warnings: [expect.stringMatching(/node:http calls needs the method _storeHeader/)],
  });
});

test('a patch that is replaced later gives one warning, and the call is still recorded', async () => {
  const replace = `const { ClientRequest, OutgoingMessage } = require('node:http');
    await client.operation({ name: 'first' }, () => {});
    ClientRequest.prototype._storeHeader = OutgoingMessage.prototype._storeHeader;`;
  expect(await run('undefined', replace + GET)).toEqual({
    result: ['200'],
    warnings: [expect.stringMatching(/node:http calls needs the method _storeHeader/)],
  });
});

test('doctor tries each HTTP client, and shows a method that cannot be patched', async () => {
  const bin = new URL('../../dist/cli/bin.js', import.meta.url);
  const execArgv = ['--require', `${tempFolder({ 'freeze.cjs': FREEZE })}/freeze.cjs`];
  const { stdout } = await runFile(bin, { args: ['doctor'], execArgv });
  expect(stdout).toMatch(/FAIL +Tracking node:http calls needs the method _storeHeader/);
  expect(stdout).toMatch(/FAIL +Calls made with node:http are not tracked/);
  expect(stdout).toMatch(/ok +Calls made with fetch are tracked/);
  expect(stdout).toMatch(/ok +Calls made with undici 7\S+ are tracked/);
});
