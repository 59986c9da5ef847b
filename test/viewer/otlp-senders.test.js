import { beforeAll, expect, test } from 'vitest';
import { installPeers } from '../bench/install.js';
import { PEER } from '../otel/support.js';
import { startScript } from '../support/child.js';
import { startViewer } from './support.js';

beforeAll(installPeers, 300_000);

/** Each service prints its port, and sends what it has when stdin ends. */
const OURS = `
  import express from 'express';
  import { getClient } from 'reqsight';
  import { aiMiddleware } from 'reqsight/express';
  const app = express().use(aiMiddleware({ roleName: 'shop' }));
  const client = getClient();
  app.get('/shop', async (_req, res) => {
    if (process.env.NEXT_URL) await (await fetch(process.env.NEXT_URL)).text();
    client.trackDependency({ name: 'read', dependencyTypeName: 'Cache', target: 'memory', duration: 0, resultCode: 'miss' });
    client.trackTrace({ message: 'Twice' });
    client.trackTrace({ message: 'Twice' });
    client.trackEvent({ name: 'checkout' });
    client.trackException({ exception: new Error('No stock', { cause: new RangeError('No shelf') }) });
    client.trackMetric({ name: 'basket', value: 3 });
    client.counter('orders').add(1);
    res.end();
  });
  const server = app.listen(0, '127.0.0.1', () => console.log(server.address().port));
  process.stdin.resume().on('end', () => client.close().then(() => process.exit()));
`;

// The SDK detects nothing, and takes its exporters from the variables that the viewer prints.
const OFFICIAL = `${PEER}
  const { NodeSDK, api } = peer('@opentelemetry/sdk-node');
  const { HttpInstrumentation } = peer('@opentelemetry/instrumentation-http');
  const sdk = new NodeSDK({ serviceName: 'theirs', autoDetectResources: false, instrumentations: [new HttpInstrumentation()] });
  sdk.start();
  const logger = peer('@opentelemetry/api-logs').logs.getLogger('stock');
  const lookups = api.metrics.getMeter('stock').createCounter('lookups');
  const server = require('node:http').createServer(function findShelf(_req, res) {
    logger.emit({ severityNumber: 9, body: 'Looking' });
    lookups.add(2);
    api.trace.getActiveSpan().recordException(new TypeError('No aisle'));
    res.writeHead(500).end();
  });
  server.listen(0, '127.0.0.1', () => console.log(server.address().port));
  process.stdin.resume().on('end', () => sdk.shutdown().then(() => process.exit()));
`;

async function otlpVariables(viewer) {
  const { otlpEnvironmentLine } = await viewer.api('status');
  return Object.fromEntries(
    [...otlpEnvironmentLine.matchAll(/(\w+)="(.*?)"/g)].map(([, ...pair]) => pair),
  );
}

async function start(source, path, env) {
  const child = startScript(source, { commonjs: source === OFFICIAL, env });
  const url = `http://127.0.0.1:${await child.waitForLine(/^\d+$/)}${path}`;
  return { url, stop: () => child.process.stdin.end() && child.exited };
}

const callTenTimes = ({ url }) =>
  Promise.all(Array.from({ length: 10 }, async () => (await fetch(url)).text()));

async function totalOf(viewer, name) {
  const { metrics } = await viewer.api(`metrics?name=${name}`);
  const buckets = metrics.flatMap(({ series }) => series).flatMap((one) => one.buckets);
  return buckets.reduce((total, bucket) => total + (bucket?.sum ?? 0), 0);
}

test.for([
  ['protobuf', {}],
  [
    'gzipped JSON and delta',
    {
      OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
      OTEL_EXPORTER_OTLP_COMPRESSION: 'gzip',
      OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE: 'delta',
    },
  ],
])('a service on the OpenTelemetry SDK joins our trace, with %s', async ([, settings]) => {
  const viewer = await startViewer();
  const theirs = await start(OFFICIAL, '/stock', { ...(await otlpVariables(viewer)), ...settings });
  const ours = await start(OURS, '/shop', {
    APPLICATIONINSIGHTS_CONNECTION_STRING: viewer.connectionString,
    NEXT_URL: theirs.url,
  });
  await callTenTimes(ours);
  await Promise.all([ours.stop(), theirs.stop()]);

  const { operations } = await viewer.api('operations?kind=request');
  expect(operations).toMatchObject(Array(10).fill({ roles: ['shop', 'theirs'] }));
  expect(await viewer.outline(operations[0].traceId)).toEqual(
    expect.arrayContaining([
      'shop request GET /shop',
      '  shop dependency GET /stock',
      '    theirs request GET',
      '      theirs log Looking',
      '      theirs exception TypeError: No aisle',
    ]),
  );
  expect((await viewer.api('map')).edges).toContainEqual(
    expect.objectContaining({ from: 'service:shop', to: 'service:theirs', count: 10, failed: 10 }),
  );
  expect((await viewer.api('failures?role=theirs&kind=exception')).groups).toMatchObject([
    { title: expect.stringContaining('TypeError at findShelf'), count: 10 },
  ]);
  expect(await totalOf(viewer, 'lookups')).toBe(20);
  expect((await viewer.api('flags')).groups).toEqual([]);
  expect((await viewer.stop()).stderr).toBe('');
});

test.for(['OTLP', 'both protocols', 'with both printed lines'])(
  'our service shows each item once when it sends %s',
  async (way) => {
    const viewer = await startViewer();
    const env = await otlpVariables(viewer);
    // Under another key, the client cannot tell that it is sending to the viewer.
    const stated =
      way === 'both protocols'
        ? viewer.connectionString.replace('=0', '=1')
        : viewer.connectionString;
    if (way !== 'OTLP') env.APPLICATIONINSIGHTS_CONNECTION_STRING = stated;
    const ours = await start(OURS, '/shop', env);
    await callTenTimes(ours);
    await ours.stop();

    const { operations } = await viewer.api('operations?kind=request');
    expect(operations).toHaveLength(10);
    for (const { traceId } of operations) {
      const outline = await viewer.outline(traceId);
      expect(outline.filter((line) => !line.includes('metric')).sort()).toEqual([
        '  shop dependency read',
        '  shop event checkout',
        '  shop exception Error: No stock',
        '  shop log Twice',
        '  shop log Twice',
        'shop request GET /shop',
      ]);
    }
    const asOtlp = await viewer.names({ name: 'http.server.request.duration' });
    expect(asOtlp.length > 0).toBe(way !== 'with both printed lines');
    const { items } = await viewer.api('items?kind=dependency&limit=1');
    expect(items).toMatchObject([{ type: 'Cache', target: 'memory', resultCode: 'miss' }]);
    const [{ id }] = (await viewer.api('items?kind=exception')).items;
    expect((await viewer.api(`items/${id}`)).errors).toMatchObject([
      { message: 'No stock' },
      { typeName: 'RangeError', message: 'No shelf', depth: 1 },
    ]);
    expect([await totalOf(viewer, 'basket'), await totalOf(viewer, 'orders')]).toEqual([30, 10]);
  },
);
