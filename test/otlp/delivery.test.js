import { readFileSync } from 'node:fs';
import { createServer } from 'node:http2';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import {
  accepting,
  answering,
  clientOf,
  expectBalanced,
  inTurn,
  numbered,
  resetting,
  spoolFiles,
  spoolFolder,
  track,
} from '../delivery/support.js';
import { runScript } from '../support/child.js';
import { OTLP, startOtlpCollector } from '../support/otlp-collector.js';
import { listen } from '../support/servers.js';
import { PROTOCOLS, startBoth, trackEachSignal } from './support.js';

const bodies = (otlp) => otlp.logs().map(({ body }) => body);

async function start(respond, otlpOptions) {
  const otlp = await startOtlpCollector({ respond });
  const options = { otlp: { endpoint: otlp.url, ...otlpOptions }, delivery: { retryDelayMs: 1 } };
  return { otlp, ...clientOf({}, options) };
}

test.for([
  ...[429, 502, 503, 504].map((status) => [status, answering(status)]),
  ['a reset', resetting],
  ['a web page', answering(200, {}, '<!DOCTYPE html>')],
])('after %s the batch is sent again', async ([, respond]) => {
  const { otlp, client, warnings } = await start(inTurn(respond));
  track(client, ['a', 'b']);
  expect(await client.flush()).toMatchObject({ sent: 2, dropped: 0 });
  expect([bodies(otlp), otlp.posts.length, warnings.length]).toEqual([['a', 'b'], 2, 2]);
});

test.for([
  [400, /OTEL_EXPORTER_OTLP_PROTOCOL/],
  [401, /OTEL_EXPORTER_OTLP_HEADERS/],
  [404, /OTEL_LOGS_EXPORTER=none/],
  [408, /Check the endpoint/],
  [500, /see its log/],
])('%i is final, and explained', async ([status, words]) => {
  const { otlp, client, warnings } = await start(inTurn(answering(status)));
  track(client, ['a', 'b']);
  await client.flush();
  expect(expectBalanced(client).dropped).toEqual({ rejected: 2 });
  expect([otlp.posts.length, warnings]).toEqual([1, [expect.stringMatching(words)]]);
});

test('Retry-After is obeyed', async () => {
  const { otlp, client } = await start(answering(503, { 'retry-after': '3600' }));
  track(client, ['a']);
  await Promise.all([client.flush({ timeoutMs: 0 }), otlp.until(() => otlp.posts.length > 0)]);
  expect(await client.flush({ timeoutMs: 500 })).toMatchObject({ sent: 0, dropped: 0 });
  expect(otlp.posts).toHaveLength(1);
});

test('a back end for traces alone gets them, and each other signal is named', async () => {
  const respond = (exchange) =>
    (exchange.signal === 'traces' ? accepting : answering(404))(exchange);
  const { otlp, client, warnings } = await start(respond);
  trackEachSignal(client);
  expect(await client.flush()).toMatchObject({ sent: 1, dropped: 2 });
  expect(otlp.spans()).toHaveLength(1);
  expect(warnings.sort()).toEqual(
    [/OTEL_LOGS_EXPORTER/, /OTEL_METRICS_EXPORTER/].map((words) => expect.stringMatching(words)),
  );
});

test('a port that speaks only HTTP/2, as gRPC does, is explained', async () => {
  const { url } = await listen(createServer());
  const { client, warnings } = clientOf({}, { otlp: { endpoint: url } });
  track(client, ['a']);
  while (warnings.length === 0) await client.flush({ timeoutMs: 100 });
  expect(warnings[0]).toMatch(/does not speak HTTP\/1.1.* 4318/);
});

describe.for(PROTOCOLS)('%s', (protocol) => {
  const REJECTED = {
    traces: 'rejectedSpans',
    logs: 'rejectedLogRecords',
    metrics: 'rejectedDataPoints',
  };
  const partly =
    (rejected) =>
    ({ signal, req, res }) => {
      const reply = { partialSuccess: { [REJECTED[signal]]: rejected, errorMessage: 'too old' } };
      const { Response } = OTLP[signal];
      res.setHeader('content-type', req.headers['content-type']);
      if (protocol === 'http/json') res.end(JSON.stringify(reply));
      else res.end(Response.encode(Response.fromObject(reply)).finish());
    };

  test.for([
    ['1', { sent: 3, dropped: 3 }, /refused 1 of 2 items, saying "too old"/],
    ['0', { sent: 6, dropped: 0 }, /took all items, and warns "too old"/],
    ['99', { sent: 0, dropped: 6 }, /refused 2 of 2/],
  ])('a partial success that rejects %s is final', async ([rejected, counts, words]) => {
    const { otlp, client, warnings } = await start(partly(rejected), { protocol });
    trackEachSignal(client);
    client.trackRequest({ name: 'job' });
    client.trackTrace({ message: 'line' });
    client.gauge('depth').set(1);
    expect(await client.flush()).toMatchObject(counts);
    expect(otlp.posts).toHaveLength(3);
    expect(warnings).toEqual(Array(3).fill(expect.stringMatching(words)));
  });

  test('a batch that is too large is split into whole requests', async () => {
    const respond = (exchange) =>
      (exchange.items.length > 2 ? answering(413) : accepting)(exchange);
    const { otlp, client } = await start(respond, { protocol });
    for (const name of numbered(9)) {
      client.trackEvent({ name, context: name % 3 ? {} : { roleName: 'worker' } });
    }
    await client.flush();
    expect(bodies(otlp).sort()).toEqual(numbered(9));
    expect(otlp.logs().filter(({ service }) => service === 'worker')).toHaveLength(3);
  });

  test.for([
    ['process.exit(3)', 3, []],
    ['throw new Error("boom")', 1, ['boom']],
  ])('what %s leaves is sent by the next run, as from the first', async ([end, code, errors]) => {
    const otlp = await startOtlpCollector();
    const env = {
      OTEL_EXPORTER_OTLP_ENDPOINT: otlp.url,
      OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
      OTEL_EXPORTER_OTLP_HEADERS: 'key=SECRET',
    };
    const run = (version, source) =>
      runScript(`import { getClient } from 'reqsight'; const client = getClient(); ${source}`, {
        env: { ...env, APP_VERSION: version },
      });
    const first = await run(
      '1',
      `client.trackDependency({ name: 'call' });
      client.trackEvent({ name: 'checkout' });
      client.counter('orders').add();
      ${end};`,
    );
    expect([first.code, otlp.posts]).toEqual([code, []]);
    const saved = spoolFiles().map((name) => gunzipSync(readFileSync(join(spoolFolder(), name))));
    expect(saved.join()).toContain('checkout');
    expect(saved.join()).not.toContain('SECRET');

    await run('2', 'await client.flush();');
    expect(otlp.spans()).toMatchObject([{ name: 'call' }]);
    expect(bodies(otlp)).toEqual(['checkout', ...errors]);
    expect(otlp.metrics().find(({ name }) => name === 'orders').value).toBe(1);
    for (const { resource } of otlp.items) expect(resource['service.version']).toBe('1');
    expect(spoolFiles()).toEqual([]);
  });
});

test.for([
  ['otlp', 'azure'],
  ['azure', 'otlp'],
])('an outage of %s does not touch %s, and loses nothing', async ([down, up]) => {
  const both = await startBoth({ delivery: { intervalMs: 0, retryDelayMs: 1, maxBatchItems: 5 } });
  const held = [];
  both[down].respond = (exchange) => held.push(exchange);
  track(both.client, numbered(50));
  await both[up].until(() => both[up].items.length === 50);
  expect(both[down].items).toEqual([]);
  both[down].respond = undefined;
  for (const exchange of held) answering(503)(exchange);
  await both.client.flush();
  for (const name of [down, up]) {
    expect(both[name].items).toHaveLength(50);
    expect(both.client.stats().outputs[name]).toMatchObject({ accepted: 50, sent: 50 });
  }
  expect(both.client.stats().outputs[up].retried).toBe(0);
});
