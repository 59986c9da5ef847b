import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { createServer } from 'node:https';
import { resolve } from 'node:path';
import { test } from 'node:test';
import { createClient } from 'reqsight';
import { assertHas, startSink } from './support.js';

test('Application Insights, with each delivery option', async () => {
  const cert = readFileSync('test-only.crt');
  const sink = await startSink(createServer({ cert, key: readFileSync('test-only.key') }), 'https');
  const client = createClient({
    connectionString: sink.connectionString,
    credential: { getToken: async () => ({ token: 't', expiresOnTimestamp: Date.now() + 3.6e6 }) },
    roleName: 'shop',
    roleInstance: 'shop-1',
    appVersion: '1.4.0',
    context: { city: 'Oslo' },
    metrics: { standard: false, process: false },
    otlp: false,
    stdoutFallback: false,
    outgoing: false,
    maskUrlSecrets: true,
    delivery: {
      mode: 'write-first',
      intervalMs: 1000,
      maxBatchItems: 1,
      maxBatchBytes: 100_000,
      sendTimeoutMs: 10_000,
      retryDelayMs: 100,
      maxMemoryBytes: 1_000_000,
      spoolFolder: resolve('spool'),
      maxSpoolBytes: 1_000_000,
      maxAgeMs: 60_000,
      exitTimeoutMs: 100,
      handleSignals: false,
      proxy: false,
      ca: [cert],
    },
  });
  client.trackEvent({ name: 'paid' });
  assertHas(await client.flush({ timeoutMs: 10_000 }), {
    sent: 1,
    spooled: 0,
    dropped: 0,
    waiting: 0,
  });
  const counts = { accepted: 1, sent: 1, waiting: 0, spooled: 0, retried: 0, dropped: {} };
  assertHas(client.stats(), { ...counts, outputs: { azure: counts } });
  assertHas(await client.close({ timeoutMs: 10_000 }), { dropped: 0, waiting: 0 });
  assertHas(sink.requests, [{ url: '/v2.1/track', headers: { authorization: 'Bearer t' } }]);
  assertHas(sink.envelopes()[0], {
    tags: {
      'ai.cloud.role': 'shop',
      'ai.cloud.roleInstance': 'shop-1',
      'ai.application.ver': '1.4.0',
      'ai.location.city': 'Oslo',
    },
    data: { baseType: 'EventData', baseData: { name: 'paid' } },
  });
});

test('OTLP, with each option', async () => {
  const sink = await startSink();
  const client = createClient({
    otlp: {
      endpoint: sink.url,
      traces: `${sink.url}/spans`,
      logs: `${sink.url}/lines`,
      metrics: false,
      headers: { 'x-team': 'shop' },
      protocol: 'http/json',
      compression: 'gzip',
      temporality: 'delta',
      resourceAttributes: { 'deployment.environment.name': 'staging' },
    },
    delivery: { mode: 'memory', agent: new Agent() },
  });
  client.operation({ name: 'job' }, () => client.trackTrace({ message: 'started' }));
  await client.close();
  assert.deepEqual(sink.requests.map(({ url }) => url).sort(), ['/lines', '/spans']);
  for (const { headers, text } of sink.requests) {
    assertHas(headers, { 'x-team': 'shop', 'content-encoding': 'gzip' });
    assert.match(JSON.stringify(JSON.parse(text)), /staging/);
  }
});
