import express from 'express';
import { aiMiddleware } from 'reqsight/express';
import { beforeAll, expect, test } from 'vitest';
import { installPeers } from '../bench/install.js';
import { startBoth } from '../otlp/support.js';
import { call } from '../support/caller.js';
import { runScript, startScript } from '../support/child.js';
import { startOtlpCollector } from '../support/otlp-collector.js';
import { listen, startUpstream } from '../support/servers.js';
import { PEER, parents } from './support.js';

beforeAll(installPeers, 300_000);

/** The SDK detects nothing, and talks only to the collector that `sdkEnvironment` names. */
const START_SDK = `${PEER}
  const { NodeSDK, tracing } = peer('@opentelemetry/sdk-node');
  const { OTLPTraceExporter } = peer('@opentelemetry/exporter-trace-otlp-proto');
  const { HttpInstrumentation } = peer('@opentelemetry/instrumentation-http');
  const { UndiciInstrumentation } = peer('@opentelemetry/instrumentation-undici');
  const exporter = new OTLPTraceExporter({ url: process.env.OTEL_EXPORTER_OTLP_ENDPOINT + '/v1/traces' });
  const processor = new tracing.SimpleSpanProcessor(exporter);
  new NodeSDK({
    serviceName: 'theirs',
    autoDetectResources: false,
    spanProcessors: [processor],
    instrumentations: [new HttpInstrumentation(), new UndiciInstrumentation()],
  }).start();`;

const sdkEnvironment = ({ url }) => ({
  OTEL_EXPORTER_OTLP_ENDPOINT: url,
  OTEL_METRICS_EXPORTER: 'none',
  OTEL_LOGS_EXPORTER: 'none',
});

const RELAY = `require('node:http')
  .createServer(async (req, res) => res.end(await (await fetch(process.env.NEXT)).text()))
  .listen(0, '127.0.0.1', function () { console.log('http://127.0.0.1:' + this.address().port); });`;

const label = ({ service, kind, attributes }) =>
  [service, kind, attributes['http.route']].filter(Boolean).join(' ');

test('reqsight calls a service on the SDK, which calls reqsight: one trace', async () => {
  const { client, otlp, azure, settle } = await startBoth({ roleName: 'ours' });
  let lastHeaders;
  const app = express().use(aiMiddleware({ client }));
  app.get('/first', async (_req, res) => res.end(await (await fetch(theirs)).text()));
  app.get('/last', (req, res) => {
    lastHeaders = req.headers;
    res.end();
  });
  const { url } = await listen(app);
  const env = { ...sdkEnvironment(otlp), NEXT: `${url}/last` };
  const theirs = await startScript(START_SDK + RELAY, { commonjs: true, env }).waitForLine('http');
  const [traceId, caller] = ['4bf92f3577b34da6a3ce929d0e0e4736', '00f067aa0ba902b7'];
  const carried = { tracestate: 'a=1', baggage: 'plan=gold' };
  await call(`${url}/first`, {
    headers: { ...carried, traceparent: `00-${traceId}-${caller}-01` },
  });
  await settle({ request: 2, dependency: 1 });
  await otlp.until(() => otlp.spans().length >= 5);
  expect(parents(otlp.spans(), label)).toEqual({
    'ours server /first': caller,
    'ours client': 'ours server /first',
    'theirs server': 'ours client',
    'theirs client': 'theirs server',
    'ours server /last': 'theirs client',
  });
  expect(lastHeaders).toMatchObject(carried);
  expect(azure.requests()).toMatchObject([{ operationId: traceId }, { operationId: traceId }]);
});

test('a trace that the SDK starts goes on in reqsight', async () => {
  const { client, otlp, settle } = await startBoth({ roleName: 'ours' });
  const app = express().use(aiMiddleware({ client }));
  const { url } = await listen(app.get('/', (_req, res) => res.end()));
  const env = { ...sdkEnvironment(otlp), NEXT: url };
  const theirs = await startScript(START_SDK + RELAY, { commonjs: true, env }).waitForLine('http');
  await call(theirs);
  await settle({ request: 1 });
  await otlp.until(() => otlp.spans().length >= 3);
  expect(parents(otlp.spans(), label)).toEqual({
    'theirs server': undefined,
    'theirs client': 'theirs server',
    'ours server /': 'theirs client',
  });
});

test('beside the SDK in one process, neither records what the other exports', async () => {
  const [otlp, upstream] = [await startOtlpCollector(), await startUpstream()];
  const { stderr } = await runScript(
    `${START_SDK}
    require('node:http');
    const client = require('reqsight').configure({ roleName: 'ours', outgoing: true });
    (async () => {
      await client.operation({ name: 'job' }, async () => (await fetch('${upstream.url}')).text());
      for (let round = 0; round < 3; round++) {
        await processor.forceFlush();
        await client.flush();
      }
    })();`,
    { commonjs: true, env: sdkEnvironment(otlp) },
  );
  expect(stderr).toBe('');
  expect(otlp.spans().map(label).sort()).toEqual(['ours client', 'ours server', 'theirs client']);
});

test("OpenTelemetry's own instrumentation runs on the bridge, with its own copy of the API", async () => {
  const otlp = await startOtlpCollector();
  const { stderr } = await runScript(
    `${PEER}
    require('reqsight').configure({ roleName: 'ours', outgoing: false });
    require('reqsight/otel').bridgeOpenTelemetry();
    new (peer('@opentelemetry/instrumentation-http').HttpInstrumentation)();
    const http = require('node:http');
    const server = http.createServer((req, res) => res.writeHead(503).end());
    server.listen(0, '127.0.0.1', () => {
      const { port } = server.address();
      http.get({ host: '127.0.0.1', port, agent: false }, (res) => res.resume().on('end', () => server.close()));
    });`,
    { commonjs: true, env: { OTEL_EXPORTER_OTLP_ENDPOINT: otlp.url } },
  );
  expect(stderr).toBe('');
  const failure = { failed: true, attributes: { 'http.response.status_code': 503 } };
  expect(otlp.spans()).toMatchObject([failure, failure]);
  expect(parents(otlp.spans(), label)).toEqual({ 'ours server': 'ours client' });
});
