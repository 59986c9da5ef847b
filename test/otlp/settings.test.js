import https from 'node:https';
import { join } from 'node:path';
import express from 'express';
import { createClient } from 'reqsight';
import { aiMiddleware } from 'reqsight/express';
import { expect, test } from 'vitest';
import { clientOf, hanging, overTls, TLS } from '../delivery/support.js';
import { call } from '../support/caller.js';
import { runScript, tempFolder } from '../support/child.js';
import { startCollector } from '../support/collector.js';
import { setEnvironment, useDefaultClient } from '../support/default-client.js';
import { startOtlpCollector } from '../support/otlp-collector.js';
import { listen } from '../support/servers.js';
import { trackEachSignal } from './support.js';

/** Sends one item of each signal. A name that starts with `_` follows `OTEL_EXPORTER_OTLP`. */
async function send(variables, options) {
  const entries = Object.entries(variables);
  setEnvironment(
    Object.fromEntries(
      entries.map(([name, value]) => [name.replace(/^_/, 'OTEL_EXPORTER_OTLP_'), value]),
    ),
  );
  const { client, warnings } = clientOf({}, options);
  trackEachSignal(client);
  await client.flush();
  return { client, warnings };
}

const paths = ({ posts }) => posts.map(({ url }) => url).sort();
const under = (base, query = '') =>
  ['logs', 'metrics', 'traces'].map((signal) => `${base}/v1/${signal}${query}`);
const headersOf = ({ posts }, wanted) => posts.find(({ signal }) => signal === wanted).headers;

test.for([
  ['URL', under('')],
  ['URL/', under('')],
  [' "URL"\r', under('')],
  ['URL/otlp/', under('/otlp')],
  ['URL/v1/traces', under('')],
  ['URL/api?tenant=1', under('/api', '?tenant=1')],
])('the endpoint %j is enough, and gets protobuf', async ([text, expected]) => {
  const otlp = await startOtlpCollector();
  const { warnings } = await send({ _ENDPOINT: text.replace('URL', otlp.url) });
  expect(paths(otlp)).toEqual(expected);
  expect(headersOf(otlp, 'traces')['content-type']).toBe('application/x-protobuf');
  expect(warnings).toEqual([]);
});

test("a signal's own variables win, and its endpoint is used as it is", async () => {
  const [general, own] = [await startOtlpCollector(), await startOtlpCollector()];
  await send({
    _ENDPOINT: general.url,
    _HEADERS: 'tenant=a,key=1',
    _COMPRESSION: 'GZIP',
    _LOGS_ENDPOINT: `${own.url}/my/logs`,
    _LOGS_HEADERS: 'Key=2',
    _LOGS_PROTOCOL: 'http/json',
    _LOGS_COMPRESSION: 'none',
    _METRICS_TEMPORALITY_PREFERENCE: 'Delta',
  });
  expect([paths(general), paths(own)]).toEqual([['/v1/metrics', '/v1/traces'], ['/my/logs']]);
  expect(headersOf(general, 'traces')).toMatchObject({ key: '1', 'content-encoding': 'gzip' });
  const logHeaders = headersOf(own, 'logs');
  expect(logHeaders).toMatchObject({ tenant: 'a', key: '2', 'content-type': 'application/json' });
  expect(logHeaders).not.toHaveProperty('content-encoding');
  expect(general.metrics()).toMatchObject([{ temporality: 'delta' }]);
});

test('options win over variables', async () => {
  const [theirs, ours] = [await startOtlpCollector(), await startOtlpCollector()];
  const variables = {
    _ENDPOINT: theirs.url,
    _TRACES_ENDPOINT: `${theirs.url}/v1/traces`,
    _PROTOCOL: 'http/protobuf',
    _HEADERS: 'tenant=a,key=1',
    OTEL_RESOURCE_ATTRIBUTES: 'service.name=shop, team = a%2Cb ,zone=1',
  };
  const otlp = {
    endpoint: ours.url,
    logs: `${ours.url}/my/logs`,
    metrics: false,
    protocol: 'http/json',
    compression: 'gzip',
    headers: { Key: '2', absent: undefined },
    resourceAttributes: { zone: 2 },
  };
  const { client } = await send(variables, { otlp });
  expect([paths(theirs), paths(ours)]).toEqual([[], ['/my/logs', '/v1/traces']]);
  expect(headersOf(ours, 'traces')).toMatchObject({
    tenant: 'a',
    key: '2',
    'content-type': 'application/json',
    'content-encoding': 'gzip',
  });
  expect(ours.spans()[0].resource).toMatchObject({ 'service.name': 'shop', team: 'a,b', zone: 2 });
  expect(client.stats().dropped).toEqual({ 'signal-off': 1 });
});

test('otlp: false leaves Application Insights alone in use', async () => {
  const [otlp, { connectionString, items }] = [await startOtlpCollector(), await startCollector()];
  await send({ _ENDPOINT: otlp.url }, { otlp: false, connectionString });
  expect([otlp.items.length, items.length]).toEqual([0, 3]);
});

test.for([
  ['Authorization=Basic%20YTpi%3D%3D', { authorization: 'Basic YTpi==' }],
  ['Authorization=Basic YT+p/==', { authorization: 'Basic YT+p/==' }],
  ['"a = 1 , b=x%2Cy,"', { a: '1', b: 'x,y' }],
  ['a="1",b=100%', { a: '1', b: '100%' }],
])('the headers %j are sent', async ([_HEADERS, expected]) => {
  const otlp = await startOtlpCollector();
  const { warnings } = await send({ _ENDPOINT: otlp.url, _HEADERS });
  expect(headersOf(otlp, 'traces')).toMatchObject(expected);
  expect(warnings).toEqual([]);
});

test('a login in the endpoint is sent as Basic authentication', async () => {
  const otlp = await startOtlpCollector();
  await send({ _ENDPOINT: otlp.url.replace('//', '//me:p%40ss@') });
  expect(headersOf(otlp, 'traces').authorization).toBe(`Basic ${btoa('me:p@ss')}`);
});

test.for([
  ['_HEADERS', 'Authorization: Bearer SECRET', /not name=value/],
  ['_HEADERS', 'Authorization: Basic SECRET==', /a name that HTTP does not allow/],
  ['_HEADERS', 'key=SECRET%0D%0Aother: 1', /value for key that is not one line/],
  ['_HEADERS', 'Content-Type=text/plain', /follows from the protocol/],
  ['_PROTOCOL', 'grpc', /http\/protobuf.* port 4318/],
  ['_COMPRESSION', 'zstd', /one of none, gzip/],
  ['_TIMEOUT', '10s', /in milliseconds/],
  [
    '_CERTIFICATE',
    import.meta.filename.replace('settings.test', 'support'),
    /file that is not PEM/,
  ],
  ['_CLIENT_KEY', '-----BEGIN SECRET', /names no file/],
  ['OTEL_METRIC_EXPORT_INTERVAL', '1m', /in milliseconds/],
])('%s=%j gives one warning, and loses nothing', async ([name, value, words]) => {
  const otlp = await startOtlpCollector();
  const { warnings } = await send({ _ENDPOINT: otlp.url, [name]: value });
  expect(warnings).toEqual([expect.stringMatching(words)]);
  expect(warnings[0]).toContain(name);
  expect(warnings[0]).not.toContain('SECRET');
  expect(otlp.items).toHaveLength(3);
});

const ONE_EVENT = `import { getClient } from 'reqsight'; getClient().trackEvent({ name: 'checkout' });`;

test('an endpoint with no scheme is explained, and items go to stdout', async () => {
  const { port, posts } = await startOtlpCollector();
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: `127.0.0.1:${port}` };
  const { stdout, stderr } = await runScript(ONE_EVENT, { env });
  expect(stderr).toMatch(/OTEL_EXPORTER_OTLP_ENDPOINT is not a URL.* http:\/\//);
  expect(stdout).toContain('checkout');
  expect(posts).toEqual([]);
});

test('OTEL_SDK_DISABLED sends nothing, and prints nothing instead', async () => {
  const { url, posts } = await startOtlpCollector();
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: url, OTEL_SDK_DISABLED: 'True' };
  expect(await runScript(ONE_EVENT, { env })).toMatchObject({ code: 0, stdout: '', stderr: '' });
  expect(posts).toEqual([]);
});

test("a signal's exporter variable turns it off unless it names otlp", async () => {
  const otlp = await startOtlpCollector();
  const { client } = await send({
    _ENDPOINT: otlp.url,
    OTEL_TRACES_EXPORTER: 'console, otlp',
    OTEL_LOGS_EXPORTER: 'none',
    OTEL_METRICS_EXPORTER: 'prometheus',
  });
  expect(paths(otlp)).toEqual(['/v1/traces']);
  expect(client.stats().dropped).toEqual({ 'signal-off': 2 });
});

test("an unknown exporter or a signal's unknown protocol warns once, and counts as not set", async () => {
  const otlp = await startOtlpCollector();
  const { warnings } = await send({
    _ENDPOINT: otlp.url,
    _PROTOCOL: 'http/json',
    _TRACES_PROTOCOL: 'thrift',
    OTEL_TRACES_EXPORTER: 'otpl',
    OTEL_LOGS_EXPORTER: 'none, otpl',
    OTEL_METRICS_EXPORTER: 'none',
  });
  expect(otlp.posts.map(({ url, headers }) => [url, headers['content-type']])).toEqual([
    ['/v1/traces', 'application/json'],
  ]);
  expect(warnings).toEqual(
    [
      /TRACES_EXPORTER names "otpl"/,
      /TRACES_PROTOCOL is "thrift"/,
      /LOGS_EXPORTER names "otpl"/,
    ].map((words) => expect.stringMatching(words)),
  );
});

test('the variables for timeouts and batches apply', async () => {
  const otlp = await startOtlpCollector({ respond: hanging });
  setEnvironment({
    OTEL_EXPORTER_OTLP_ENDPOINT: otlp.url,
    OTEL_EXPORTER_OTLP_TRACES_TIMEOUT: '300',
    OTEL_BSP_SCHEDULE_DELAY: '0',
    OTEL_BLRP_SCHEDULE_DELAY: '3600000',
    OTEL_BLRP_MAX_EXPORT_BATCH_SIZE: '2',
  });
  const { client, warnings } = clientOf({}, { delivery: { retryDelayMs: 1 } });
  for (const name of ['a', 'b', 'c']) client.trackEvent({ name });
  client.trackDependency({ name: 'call' });
  const postsOf = (wanted) => otlp.posts.filter(({ signal }) => signal === wanted);
  await otlp.until(() => postsOf('traces').length >= 2 && postsOf('logs').length >= 1);
  expect(warnings[0]).toMatch(/did not answer within 300 ms/);
  expect(postsOf('logs')[0].items).toHaveLength(2);
});

test.for([
  ['plainly', (pem) => pem],
  ['by Notepad', (pem) => `\ufeff${pem.replaceAll('\n', '\r\n')}`],
  ['with bare carriage returns', (pem) => pem.replaceAll('\n', '\r')],
  ['by PowerShell', (pem) => Buffer.from(`\ufeff${pem}`, 'utf16le')],
])('certificates saved %s serve for mutual TLS', async ([, save]) => {
  const mutual = { ...TLS, ca: TLS.cert, requestCert: true };
  const otlp = await startOtlpCollector({
    createServer: (handler) => https.createServer(mutual, handler),
  });
  const folder = tempFolder({ cert: save(String(TLS.cert)), key: save(String(TLS.key)) });
  const { warnings } = await send({
    _ENDPOINT: otlp.url,
    _CERTIFICATE: join(folder, 'cert'),
    _CLIENT_CERTIFICATE: join(folder, 'cert'),
    _CLIENT_KEY: join(folder, 'key'),
  });
  expect([warnings, otlp.items.length]).toEqual([[], 3]);
});

test('a server that no trusted authority vouches for is sent nothing', async () => {
  const otlp = await startOtlpCollector(overTls);
  const { client, warnings } = clientOf({}, { otlp: { endpoint: otlp.url } });
  client.trackEvent({ name: 'checkout' });
  while (warnings.length === 0) await client.flush({ timeoutMs: 100 });
  expect([warnings[0], otlp.posts]).toEqual([expect.stringMatching(/TLS with/), []]);
});

test.for([
  [true, /options.otlp is not an object; pass \{ endpoint \}/],
  [{ endpoint: 'me:SECRET@collector' }, /otlp.endpoint is not a URL/],
  [{ url: 'x' }, /otlp.url/],
  [{ protocol: 'grpc' }, /otlp.protocol.*http\/protobuf/],
  [{ headers: { key: 'SECRET\nother: 1' } }, /otlp.headers has a value for key/],
  [{ headers: new Map() }, /not a plain object/],
  [{ resourceAttributes: { zone: {} } }, /otlp.resourceAttributes/],
])('the option %j is refused', ([otlp, words]) => {
  expect(() => createClient({ otlp })).toThrow(words);
  expect(() => createClient({ otlp })).not.toThrow(/SECRET/);
});

test('apps mounted with different otlp options do not mix', async () => {
  const collectors = [await startOtlpCollector(), await startOtlpCollector()];
  const { client } = useDefaultClient({ delivery: { intervalMs: 0 } });
  const apps = collectors.map(({ url }, index) =>
    express()
      .use(aiMiddleware({ otlp: { endpoint: url } }))
      .get(`/${index}`, (_req, res) => res.end()),
  );
  for (const [index, app] of apps.entries()) {
    await call(`${(await listen(app)).url}/${index}`);
    await collectors[index].until(() => collectors[index].spans().length > 0);
  }
  await client.flush();
  expect(collectors.map(({ spans }) => spans().map(({ name }) => name))).toEqual([
    ['GET /0'],
    ['GET /1'],
  ]);
});
