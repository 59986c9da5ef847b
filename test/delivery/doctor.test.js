import { symlinkSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { runFile, tempFolder } from '../support/child.js';
import { KEY, startCollector } from '../support/collector.js';
import { answering, names, overTls, perItem, spoolFolder, startProxy } from './support.js';

const BIN = new URL('../../dist/cli/bin.js', import.meta.url);
const CERTIFICATE = fileURLToPath(new URL('fixtures/test-only.crt', import.meta.url));

function doctor({ connectionString }, env, execArgv) {
  const variables = { APPLICATIONINSIGHTS_CONNECTION_STRING: connectionString, ...env };
  return runFile(BIN, { args: ['doctor'], env: variables, execArgv });
}

async function expectFailure(running, words) {
  const { code, stdout } = await running;
  expect(stdout.split('\n').filter((line) => line.startsWith('  FAIL'))).toEqual([
    expect.stringMatching(words),
  ]);
  expect(code).toBe(1);
}

test('prints each setting with its source, hides secrets, and sends one item', async () => {
  const collector = await startCollector(overTls);
  const proxy = await startProxy(() => collector.port, { login: 'me:SECRET' });
  const { code, stdout } = await doctor(collector, {
    OTEL_SERVICE_NAME: 'orders',
    HTTPS_PROXY: proxy.url.replace('//', '//me:SECRET@'),
    NODE_EXTRA_CA_CERTS: CERTIFICATE,
  });
  expect(stdout).toMatch(/role name +orders +\(from OTEL_SERVICE_NAME\)/);
  expect(stdout).toMatch(/key +[*-]+3333 +\(from APPLICATIONINSIGHTS_CONNECTION_STRING\)/);
  expect(stdout).toContain(`${proxy.url}  (from HTTPS_PROXY)`);
  expect(stdout).not.toMatch(new RegExp(`SECRET|${KEY.slice(0, 8)}`));
  expect(names(collector.items)).toEqual(['reqsight doctor']);
  expect(code).toBe(0);
});

test.each([
  [
    'a bad key',
    { respond: perItem(() => [400, 'Invalid instrumentation key']) },
    /No resource has this key/,
  ],
  ['a missing token', { respond: answering(401) }, /Entra ID token/],
  ['a missing role', { respond: answering(403) }, /Monitoring Metrics Publisher/],
  ['a spent quota', { respond: answering(402) }, /daily cap/],
  ['a web page', { respond: answering(200, {}, '<html>') }, /web page/],
  [
    'clock skew',
    { respond: answering(200, { date: new Date(Date.now() + 3e7).toUTCString() }) },
    /minutes behind/,
  ],
  ['an unknown authority', overTls, /TLS with .* NODE_EXTRA_CA_CERTS/],
])('explains %s', async (_what, options, words) => {
  await expectFailure(doctor(await startCollector(options)), words);
});

test('explains a name that DNS cannot find', async () => {
  const source = `import dns from 'node:dns';
    const { lookup } = dns;
    dns.lookup = (name, ...rest) => name === '127.0.0.1' ? lookup(name, ...rest) : setImmediate(rest.at(-1), Object.assign(new Error(), { code: 'ENOTFOUND' }));`;
  const noDns = `data:text/javascript,${encodeURIComponent(source)}`;
  const connectionString = `InstrumentationKey=${KEY};IngestionEndpoint=https://ingest.example`;
  await expectFailure(
    doctor({ connectionString }, {}, ['--import', noDns]),
    /DNS cannot find ingest.example/,
  );
});

test('explains a closed port, and a proxy that wants a login', async () => {
  const collector = await startCollector();
  const proxy = await startProxy(() => collector.port, { login: 'me:pw' });
  await expectFailure(
    doctor(collector, { HTTP_PROXY: proxy.url }),
    /proxy .* answered 407. Give its login/,
  );
  collector.close();
  await expectFailure(doctor(collector), /Cannot reach .*ECONNREFUSED/);
});

test('explains an unfit spool folder', async () => {
  symlinkSync(tempFolder(), spoolFolder());
  await expectFailure(doctor(await startCollector()), /spool folder .* symbolic link/);
});

test.each([
  ['', /No destination is set/],
  ['InstrumentationKey=oops', /InstrumentationKey is not a GUID/],
])('explains the connection string %j', async (connectionString, words) => {
  await expectFailure(doctor({ connectionString }), words);
});
