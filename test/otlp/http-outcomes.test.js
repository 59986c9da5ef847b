// A span and the duration metric that counts it must agree on how the exchange ended.
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { aiHandler } from 'reqsight/http';
import { prometheusHandler } from 'reqsight/prometheus';
import { expect, test } from 'vitest';
import { call, open } from '../support/caller.js';
import { listen, signal } from '../support/servers.js';
import { startBoth } from './support.js';

/** The status and `error.type` of each record, by the value of its attribute `key`. */
function outcomesBy(key, records) {
  const outcome = (attributes) => [
    attributes['http.response.status_code'],
    attributes['error.type'],
  ];
  return Object.fromEntries(
    records.map(({ attributes }) => [attributes[key], outcome(attributes)]),
  );
}

const pointsOf = (otlp, side) =>
  otlp.metrics().filter(({ name }) => name === `http.${side}.request.duration`);

test("a server's outcomes", async () => {
  const { client, otlp, settle } = await startBoth();
  const arrived = signal();
  const handler = (req, res) => {
    if (req.url === '/left-early') arrived.resolve();
    else if (req.url === '/left-midway') res.write('half');
    else res.writeHead(Number(req.url.slice(1))).end();
  };
  const success = (status) => (status === 202 ? false : undefined);
  const { url } = await listen(aiHandler(handler, { client, success, route: (req) => req.url }));
  for (const status of [200, 202, 404, 499, 503]) await call(`${url}/${status}`);
  const [early, midway] = ['early', 'midway'].map((when) =>
    open(`${url}/left-${when}`)
      .on('error', () => {})
      .end(),
  );
  await Promise.all([arrived, once(midway, 'response')]);
  for (const request of [early, midway]) request.destroy();
  await settle({ request: 7 });
  await client.close();

  const expected = {
    '/200': [200, undefined],
    '/202': [202, '_OTHER'],
    '/404': [404, undefined],
    '/499': [499, undefined],
    '/503': [503, '503'],
    '/left-early': [undefined, 'aborted'],
    '/left-midway': [200, 'aborted'],
  };
  expect(outcomesBy('http.route', otlp.spans())).toEqual(expected);
  expect(outcomesBy('http.route', pointsOf(otlp, 'server'))).toEqual(expected);
});

test("a caller's outcomes", async () => {
  const { client, otlp, azure } = await startBoth();
  let request;
  const endings = {
    fine: (res) => res.end(),
    missing: (res) => res.writeHead(404).end(),
    reset: (res) => res.destroy(),
    cut: (res) => res.write('half', () => res.destroy()),
    canceled: () => request.destroy(),
    late: () => request.destroy(new DOMException('Too late', 'TimeoutError')),
  };
  const { port } = await listen((req, res) => endings[req.headers.host](res));
  // The calls name port 80 of other hosts, but their sockets go to the server above.
  const createConnection = () => net.connect(port, '127.0.0.1');
  for (const host of Object.keys(endings)) {
    await client.operation({ name: 'job' }, () => {
      request = http.get({ host, port: 80, defaultPort: 80, createConnection }, (res) =>
        res.resume(),
      );
      return new Promise((resolve) => request.on('error', () => {}).on('close', resolve));
    });
  }
  await client.close();

  const expected = {
    fine: [200, undefined],
    missing: [404, '404'],
    reset: [undefined, 'ECONNRESET'],
    cut: [200, 'ECONNRESET'],
    canceled: [undefined, undefined],
    late: [undefined, 'TimeoutError'],
  };
  const spans = otlp.spans().filter(({ kind }) => kind === 'client');
  const points = pointsOf(otlp, 'client');
  expect(outcomesBy('server.address', spans)).toEqual(expected);
  expect(outcomesBy('server.address', points)).toEqual(expected);
  for (const { attributes } of [...spans, ...points]) expect(attributes['server.port']).toBe(80);
  for (const span of spans) expect(span.failed).toBe('error.type' in span.attributes);
  expect(azure.dependencies().find(({ target }) => target === 'canceled').success).toBe(false);
});

test('series that OTLP tells apart are one series for Prometheus', async () => {
  const hook = (item) => {
    if (item.kind === 'request') item.url = item.url.replace(/^http(.*secure)/, 'https$1');
  };
  const { client, otlp, settle } = await startBoth({ hooks: [hook] });
  const page = await listen(prometheusHandler({ client }));
  const { url } = await listen(aiHandler((_req, res) => res.writeHead(500).end(), { client }));
  for (const path of ['plain', 'secure']) await call(`${url}/${path}`);
  await settle({ request: 2 });
  const { body } = await call(page.url);
  await client.close();

  expect(body.match(/^http_request_duration_seconds_(?:count|bucket.*Inf).*/gm)).toEqual([
    'http_request_duration_seconds_bucket{method="GET",result_code="500",success="false",le="+Inf"} 2',
    'http_request_duration_seconds_count{method="GET",result_code="500",success="false"} 2',
  ]);
  const schemes = pointsOf(otlp, 'server').map(({ attributes }) => attributes['url.scheme']);
  expect(schemes).toEqual(['http', 'https']);
});

test('past the series limit, only errors have an error.type', async () => {
  const { client, otlp, settle } = await startBoth({ metrics: { maxSeries: 1 } });
  const handler = (req, res) => res.writeHead(Number(req.url.slice(1))).end();
  const { url } = await listen(aiHandler(handler, { client }));
  for (const status of [200, 404, 410, 500]) await call(`${url}/${status}`);
  await settle({ request: 4 });
  await client.close();
  const overflow = pointsOf(otlp, 'server').slice(1);
  expect(overflow.map(({ count, attributes }) => [count, attributes['error.type']])).toEqual([
    [2, undefined],
    [1, '_OTHER'],
  ]);
});
