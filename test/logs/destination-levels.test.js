import { gunzipSync } from 'node:zlib';
import express from 'express';
import pino from 'pino';
import { createClient } from 'reqsight';
import { aiMiddleware } from 'reqsight/express';
import { withTelemetry } from 'reqsight/pino';
import { expect, test, vi } from 'vitest';
import { startBoth } from '../otlp/support.js';
import { call } from '../support/caller.js';
import { runScript } from '../support/child.js';
import { startCollector } from '../support/collector.js';
import { setEnvironment } from '../support/default-client.js';
import { listen, signal } from '../support/servers.js';
import { memoryStream } from './support.js';

/** A client with three destinations. `logEach` logs each level, and gives what each one got. */
async function startThree(options) {
  const archived = [];
  const exporters = [{ name: 's3-archive', export: (items) => void archived.push(...items) }];
  const tracking = await startBoth({ exporters, ...options });
  const { client, azure, otlp } = tracking;
  const logger = pino(withTelemetry({ level: 'debug' }, { client }), memoryStream());
  const logEach = async (name = 'shop') => {
    for (const level of ['debug', 'info', 'warn']) logger.child({ name })[level](level);
    await client.flush();
    return {
      azure: azure.traces().map(({ message }) => message),
      otlp: otlp.logs().map(({ body }) => body),
      archive: archived.map(({ message }) => message),
    };
  };
  return { ...tracking, archived, logger, logEach };
}

test('each destination gets the lines of its own levels, or else of logLevels', async () => {
  const { client, logEach } = await startThree({
    destinationLogLevels: { azure: 'warn', otlp: 'debug' },
  });
  expect(await logEach()).toEqual({
    azure: ['warn'],
    otlp: ['debug', 'info', 'warn'],
    archive: ['info', 'warn'],
  });
  expect(client.stats()).toMatchObject({ accepted: 6, sent: 6 });
  client.update({ destinationLogLevels: { otlp: 'silent', 's3-archive': 'silent' } });
  expect(await logEach()).toEqual({
    azure: ['warn', 'info', 'warn'],
    otlp: ['debug', 'info', 'warn'],
    archive: ['info', 'warn'],
  });
});

test('levels without a default leave the other categories to logLevels', async () => {
  const { logEach } = await startThree({
    logLevels: { default: 'silent', db: 'warn' },
    destinationLogLevels: { otlp: { orders: 'info' } },
  });
  await logEach('shop');
  await logEach('db');
  expect(await logEach('orders')).toEqual({
    azure: ['warn'],
    otlp: ['warn', 'info', 'warn'],
    archive: ['warn'],
  });
});

test('variables set the levels, unless an option does', async () => {
  setEnvironment({
    REQSIGHT_LOG_LEVELS: '"Warning"',
    REQSIGHT_LOG_LEVELS_OTLP: 'debug',
    REQSIGHT_LOG_LEVELS_S3_ARCHIVE: ' OFF; shop = 20, ',
  });
  const { logEach, warnings } = await startThree({ destinationLogLevels: { otlp: 'silent' } });
  expect(await logEach()).toEqual({
    azure: ['warn'],
    otlp: [],
    archive: ['debug', 'info', 'warn'],
  });
  expect(warnings).toEqual([]);
});

test('a wrong variable or destination warns, and a wrong level throws', async () => {
  setEnvironment({ REQSIGHT_LOG_LEVELS_AZURE: 'debug,shop=loud' });
  const { logEach, warnings } = await startThree({ destinationLogLevels: { Azure: 'silent' } });
  expect((await logEach()).azure).toEqual(['info', 'warn']);
  expect(warnings).toEqual([
    expect.stringContaining(
      '"Azure", which is not a destination. Use one of azure, otlp, stdout, s3-archive',
    ),
    expect.stringContaining('REQSIGHT_LOG_LEVELS_AZURE has "shop=loud"'),
  ]);
  expect(() => createClient({ destinationLogLevels: { azure: 'loud' } })).toThrow(
    'destinationLogLevels.azure is "loud"',
  );
});

test('a line that no destination wants is not read', async () => {
  const { client } = await startBoth({
    logLevels: 'debug',
    destinationLogLevels: { azure: 'error', otlp: 'warn' },
  });
  const read = vi.fn();
  const properties = Object.defineProperty({}, 'field', { get: read, enumerable: true });
  client.trackLog({ level: 'info', properties });
  expect([read.mock.calls.length, client.stats().accepted]).toEqual([0, 0]);
  client.trackLog({ level: 'warn', properties });
  expect([read.mock.calls.length, client.stats().accepted]).toEqual([1, 1]);
});

test('an error that is logged and then thrown reaches every destination once', async () => {
  const { client, logger, azure, archived, settle } = await startThree({
    destinationLogLevels: { azure: 'silent' },
  });
  const logAndThrow = (message) => {
    const error = new Error(message);
    logger.warn(error);
    throw error;
  };
  const app = express()
    .set('env', 'test')
    .use(aiMiddleware({ client }), () => logAndThrow('request'));
  await call((await listen(app)).url);
  await settle({ request: 1 });
  const job = () => client.operation({ name: 'step' }, () => logAndThrow('job'));
  expect(() => client.operation({ name: 'job' }, job)).toThrow('job');
  logger.error(new Error('only logged'));
  await settle();
  const messagesOf = (items) => items.flatMap(({ exceptions }) => exceptions?.[0].message ?? []);
  expect(messagesOf(azure.items)).toEqual(['request', 'job']);
  expect(messagesOf(archived)).toEqual(['request', 'job', 'only logged']);
});

test('Live Metrics shows only the lines that Azure gets', async () => {
  const filter = { TelemetryType: 'Trace', Filters: { Filters: [] } };
  const configuration = {
    ETag: '1',
    Metrics: [],
    DocumentStreams: [{ Id: 'all', DocumentFilterGroups: [filter] }],
  };
  const shown = signal();
  const service = await listen(async (req, res) => {
    const bytes = Buffer.concat(await req.toArray());
    const body = String(req.headers['content-encoding'] ? gunzipSync(bytes) : bytes);
    if (body.includes('at warn')) shown.resolve(body);
    for (const level of ['info', 'warn']) client.trackLog({ level, message: `at ${level}` });
    const headers = { 'x-ms-qps-subscribed': 'true', 'x-ms-qps-configuration-etag': '1' };
    res.writeHead(200, headers).end(JSON.stringify(configuration));
  });
  const { connectionString } = await startCollector();
  const { client } = await startBoth({
    connectionString: `${connectionString};LiveEndpoint=${service.url}`,
    liveMetrics: true,
    destinationLogLevels: { azure: 'warn' },
  });
  expect(await shown).not.toContain('at info');
});

test('the explanation names the destination', async () => {
  const { client } = await startBoth({ destinationLogLevels: { azure: 'warn' } });
  const explain = (destination) => client.explainLogLevel('shop', 'info', destination).explanation;
  expect(explain()).toContain('is forwarded to otlp');
  expect(explain('azure')).toContain(
    'is not forwarded to azure: no prefix matches, and the default is set to warn',
  );
  expect(explain('stdout')).toMatch(/is not forwarded to stdout.*that destination is not set/);
});

test('stdout gets lines only if it has levels of its own', async () => {
  const run = async (env) => {
    const source = `import { getClient } from 'reqsight';
      for (const level of ['info', 'warn']) getClient().trackLog({ level, message: 'at ' + level });`;
    return [...new Set((await runScript(source, { env })).stdout.match(/at (info|warn)/g))];
  };
  expect(await run({ REQSIGHT_LOG_LEVELS: 'warn' })).toEqual([]);
  expect(await run({ REQSIGHT_LOG_LEVELS_STDOUT: 'warn' })).toEqual(['at warn']);
});
