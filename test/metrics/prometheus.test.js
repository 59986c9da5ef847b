import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import Router from '@koa/router';
import express from 'express';
import fc from 'fast-check';
import Fastify from 'fastify';
import Koa from 'koa';
import { createClient } from 'reqsight';
import { aiMiddleware } from 'reqsight/express';
import { prometheusHandler } from 'reqsight/prometheus';
import { describe, expect, onTestFinished, test } from 'vitest';
import { call } from '../support/caller.js';
import { runScript, tempFolder } from '../support/child.js';
import { anyText } from '../support/properties.js';
import { findProgram } from '../support/requirements.js';
import { listen, startUpstream } from '../support/servers.js';
import { startTracking } from '../support/tracking.js';
import { pointsOf } from './support.js';

const PROMTOOL = findProgram(['promtool'], 'the promtool tests', 'prometheus');
const PROMETHEUS = findProgram(['prometheus'], 'the scrape tests', 'prometheus');
const AWKWARD = 'a"b\\c\nd\re} 1\n# é😀';

/** A shop on Express that serves its metrics. `scrape` gives the page. */
async function startShop(options) {
  const upstream = await startUpstream();
  const tracking = await startTracking(options);
  const { client } = tracking;
  const app = express()
    .set('env', 'test')
    .use(aiMiddleware({ client, ignore: '/metrics' }))
    .get('/metrics', prometheusHandler({ client }))
    .get('/orders/:id', async (_req, res) => res.end(await (await fetch(upstream.url)).text()))
    .get('/fail', () => Promise.reject(new TypeError('boom')));
  const { url, port } = await listen(app);
  const scrape = async () => (await call(`${url}/metrics`)).body;
  return { ...tracking, url, port, scrape };
}

async function startBusyShop() {
  const shop = await startShop({ sampling: { percent: 0 } });
  const { client } = shop;
  for (const path of ['/orders/1', '/orders/2', '/fail', '/nowhere']) await call(shop.url + path);
  await shop.settle({ request: 4 });
  client.operation({ name: 'import' }, () => {});
  client.counter('items.enqueued', { description: AWKWARD }).add(3, { source: AWKWARD });
  client.gauge('queueDepth').set(-1.5);
  client.histogram('upload_bytes', { buckets: [10, 100] }).record(50);
  return shop;
}

/** Names that collide or are illegal, then names and dimensions of any text. */
function recordAwkwardly(client) {
  for (const name of ['a.b', 'a_b', 'a_b_total', 'exceptions', '9', '注文', '在庫', '?', '!']) {
    client.counter(name).add(1, { 'x.y': 1, x_y: 2, __name__: 3, '': 4, '?': 5, le: 6 });
  }
  client.gauge('h_count').set(1);
  client.histogram('h').record(1e308, { le: 1 });
  client.histogram('h').record(1e308, { le: 1 });
  const cases = fc.sample(fc.tuple(anyText, anyText, anyText), { seed: 1, numRuns: 200 });
  for (const [name, dimension, value] of cases) {
    client.gauge(`g${name}`, { description: value }).set(1, { [dimension]: value });
  }
}

const linesOf = (page, start) => page.split('\n').filter((line) => line.startsWith(start));

test.each([
  ['node:http', (handler) => handler],
  ['Express', (handler) => express().get('/', handler)],
  ['Koa', (handler) => new Koa().use(new Router().get('/', handler).routes()).callback()],
  ['Fastify', async (handler) => (await Fastify().get('/', handler).ready()).routing],
])('the handler serves on %s', async (_name, mount) => {
  const { client } = await startTracking();
  const { url } = await listen(await mount(prometheusHandler({ client })));
  client.counter('orders').add(2);
  const { status, headers, body } = await call(url);
  expect(status).toBe(200);
  expect(headers['content-type'].split('; ').sort()).toEqual([
    'charset=utf-8',
    'text/plain',
    'version=0.0.4',
  ]);
  expect(body).toContain('# TYPE orders_total counter\norders_total 2\n');
});

test('totals run on while Azure is sent the rises', async () => {
  const { client, collector, scrape } = await startShop();
  for (const value of [5, 50]) {
    client.histogram('size', { buckets: [10] }).record(value);
    client.gauge('depth').set(value);
    await client.flush();
  }
  const page = await scrape();
  expect([...linesOf(page, 'size'), ...linesOf(page, 'depth')]).toEqual([
    'size_bucket{le="10"} 1',
    'size_bucket{le="+Inf"} 2',
    'size_sum 55',
    'size_count 2',
    'depth 50',
  ]);
  expect(pointsOf(collector, 'size').map(({ value }) => value)).toEqual([5, 50]);
});

test('durations are in seconds, and made-up methods share one label', async () => {
  const { client, url, scrape, settle } = await startShop();
  client.trackDependency({ name: 'query', dependencyTypeName: 'SQL', duration: 250 });
  for (const method of ['PURGE', 'LOCK']) await call(`${url}/x`, { method });
  await settle({ request: 2 });
  const page = await scrape();
  expect(page).toMatch(/^dependency_duration_seconds_sum{.*type="SQL"} 0.25$/m);
  expect(page).toMatch(/^dependency_duration_seconds_bucket{.*le="0.1"} 0\n.*le="0.25"} 1$/m);
  expect(linesOf(page, 'http_request_duration_seconds_count')).toEqual([
    'http_request_duration_seconds_count{method="_OTHER",result_code="404",success="false"} 2',
  ]);
});

test('names are made legal and kept apart', async () => {
  const { client, scrape } = await startShop({ metrics: { standard: false, process: false } });
  for (const name of ['a.b', 'aB', 'a_b_total', '9', 'Café', '注文', '?'])
    client.counter(name).add();
  client.gauge('g').set(1, { 'x.y': 1, x_y: 2, le: 3 });
  expect((await scrape()).match(/^[^#\n].*(?= 1$)/gm)).toEqual([
    ...['a_b', 'a_b_2', 'a_b_3', '_9', 'cafe', 'u6ce8u6587', 'unnamed'].map((n) => `${n}_total`),
    'g{le_2="3",x_y="1",x_y_2="2"}',
  ]);
});

test('with no destination, the built-in metrics are served and not printed', async () => {
  const { stdout } = await runScript(`
    import { getClient } from 'reqsight';
    import { prometheusHandler } from 'reqsight/prometheus';
    const handler = prometheusHandler();
    getClient().operation({ name: 'job' }, () => {});
    handler({}, { setHeader() {}, end: console.log });
  `);
  expect(stdout).toMatch(/^operation_duration_seconds_count{kind="server",name="job".*} 1$/m);
  expect(linesOf(stdout, '{').map((line) => JSON.parse(line).kind)).toEqual(['request']);
});

test('with stdoutFallback off, items are counted and nothing is printed', async () => {
  const { stdout, stderr } = await runScript(`
    import { configure } from 'reqsight';
    import { prometheusHandler } from 'reqsight/prometheus';
    const client = configure({ stdoutFallback: false });
    const handler = prometheusHandler();
    client.operation({ name: 'job' }, () => client.trackEvent({ name: 'step' }));
    handler({}, { setHeader() {}, end: console.log });
    console.log(JSON.stringify(client.stats().dropped));
  `);
  expect(stdout).toMatch(/^operation_duration_seconds_count{kind="server",name="job".*} 1$/m);
  expect(linesOf(stdout, '{')).toEqual(['{"no-destination":2}']);
  expect(stderr).toBe('');
});

test('a handler that is mounted uncalled, or given a bare client, says how to fix that', async () => {
  const client = createClient();
  onTestFinished(() => client.close());
  expect(() => prometheusHandler({}, {})).toThrow("app.get('/metrics', prometheusHandler())");
  expect(() => prometheusHandler(client)).toThrow('is not an option; use one of client');
});

describe.runIf(PROMTOOL)('promtool', () => {
  const check = (input) => spawnSync(PROMTOOL, ['check', 'metrics'], { input, encoding: 'utf8' });

  test('finds nothing to remark on', async () => {
    const page = await (await startBusyShop()).scrape();
    expect(linesOf(page, '# TYPE').length).toBeGreaterThanOrEqual(11);
    expect(check(page)).toMatchObject({ status: 0, stdout: '', stderr: '' });
    expect(check(page.replace('\\"', '"')).status).toBe(1);
  });

  test('can parse any names and values', async () => {
    const { client, scrape } = await startShop();
    recordAwkwardly(client);
    const { status, stderr } = check(await scrape());
    // 3 is for remarks on style, which the app's own names may earn.
    expect([0, 3], stderr).toContain(status);
  });
});

/** Runs a server that scrapes `port`. Resolves, after its first scrape, with a way to query it. */
async function startPrometheus(port) {
  const job = { job_name: 'shop', static_configs: [{ targets: [`127.0.0.1:${port}`] }] };
  const config = { global: { scrape_interval: '1s' }, scrape_configs: [job] };
  const cwd = tempFolder({ 'prometheus.yml': config });
  const args = ['--config.file=prometheus.yml', '--storage.tsdb.path=data'];
  const server = spawn(PROMETHEUS, [...args, '--web.listen-address=127.0.0.1:0'], { cwd });
  const exited = once(server, 'exit');
  onTestFinished(() => server.kill('SIGKILL') && exited);
  let address;
  for await (const line of createInterface({ input: server.stderr })) {
    address ??= /msg="Listening on" .*address=(\S+)/.exec(line)?.[1];
    if (address) break;
  }
  server.stderr.resume();
  const query = async (text) => {
    const reply = await call(`http://${address}/api/v1/query?query=${encodeURIComponent(text)}`);
    const results = reply.status === 200 ? reply.json().data.result : [];
    return results.map(({ metric, value }) => ({ ...metric, value: Number(value[1]) }));
  };
  await expect.poll(() => query('up == 1'), { timeout: 25_000, interval: 200 }).toHaveLength(1);
  return query;
}

test.runIf(PROMETHEUS)('a real server scrapes every sample and answers queries', async () => {
  const shop = await startBusyShop();
  recordAwkwardly(shop.client);
  const query = await startPrometheus(shop.port);
  const requests = 'http_request_duration_seconds';
  expect(await query(`sum by (route) (${requests}_count{success="true"})`)).toEqual([
    { route: '/orders/:id', value: 2 },
  ]);
  expect(await query(`${requests}_count{result_code="500"}`)).toMatchObject([
    { method: 'GET', route: '/fail', success: 'false', value: 1 },
  ]);
  const [p95] = await query(`histogram_quantile(0.95, sum by (le) (${requests}_bucket))`);
  expect(p95.value).toBeGreaterThan(0);
  expect(await query('dependency_duration_seconds_count')).toMatchObject([
    { type: 'Http', result_code: '200', value: 2 },
  ]);
  expect(await query('exceptions_total')).toMatchObject([{ type: 'TypeError', value: 1 }]);
  expect(await query('items_enqueued_total')).toMatchObject([{ source: AWKWARD, value: 3 }]);
  expect(await query('queue_depth')).toMatchObject([{ value: -1.5 }]);
  // The server would silently merge two samples that had the same name and labels.
  const [scraped] = await query('scrape_samples_scraped');
  const [stored] = await query('count({job="shop", __name__!~"up|scrape_.*"})');
  expect(stored.value).toBe(scraped.value);
});
