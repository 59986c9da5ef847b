import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { get } from 'node:https';
import { createInterface } from 'node:readline';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { assertHas, SPAN_ID, startSink, TRACE_ID } from './support.js';

const manifest = JSON.parse(readFileSync('node_modules/reqsight/package.json', 'utf8'));
const BIN = `node_modules/reqsight/${manifest.bin.reqsight}`;

/** Rejects unless the command exits with 0. */
async function run(args: string, connectionString = '', input = Buffer.alloc(0)) {
  const env = { ...process.env, APPLICATIONINSIGHTS_CONNECTION_STRING: connectionString };
  const running = promisify(execFile)(process.execPath, [BIN, ...args.split(' ')], { env });
  running.child.stdin?.end(input);
  return (await running).stdout;
}

function envelope(name: string): string {
  const baseData = {
    ver: 2,
    id: SPAN_ID,
    name,
    duration: '00:00:01',
    responseCode: '500',
    success: false,
  };
  return JSON.stringify({
    name: 'Microsoft.ApplicationInsights.Request',
    iKey: '00000000-0000-4000-8000-000000000000',
    time: new Date(Date.now() - 5000).toISOString(),
    tags: { 'ai.operation.id': TRACE_ID, 'ai.cloud.role': 'shop' },
    data: { baseType: 'RequestData', baseData },
  });
}

test('help, version and a wrong flag', async () => {
  const helps = ['help', '--help', '-h', 'view -h', 'doctor -h', 'pipe -h'].map(async (args) =>
    assert.match(await run(args), /reqsight/),
  );
  const versions = ['--version', '-v'].map(async (args) =>
    assert.equal((await run(args)).trim(), manifest.version),
  );
  await Promise.all([...helps, ...versions, assert.rejects(run('pipe --wrong'), { code: 2 })]);
});

test('doctor', async () => {
  const sink = await startSink();
  await run('doctor', sink.connectionString);
  assert.match(sink.requests[0].text, /reqsight doctor/);
});

test('pipe', async () => {
  const sink = await startSink();
  const flags = '--role-name legacy --level error --level jobs=warn --category jobs';
  const input = Buffer.from('café\n{"level":"info","msg":"quiet"}\n', 'latin1');
  const args = `pipe ${flags} --assume-level warn --encoding windows-1252`;
  assert.match(await run(args, sink.connectionString, input), /quiet/);
  assertHas(sink.envelopes(), [
    {
      tags: { 'ai.cloud.role': 'legacy' },
      data: { baseData: { message: 'café', severityLevel: 2 } },
    },
  ]);
});

test('view', async (t) => {
  writeFileSync('loaded.jsonl', envelope('loaded'));
  const args =
    'view -p 0 --port 0 --save saved.jsonl --cert test-only.crt --key test-only.key loaded.jsonl';
  const viewer = spawn(process.execPath, [BIN, ...args.split(' ')]);
  t.after(() => viewer.kill());
  let host: string | undefined;
  for await (const line of createInterface(viewer.stdout)) {
    host = /127\.0\.0\.1:\d+/.exec(line)?.[0];
    if (host) break;
  }
  const send = (path: string, init?: RequestInit) => fetch(`http://${host}${path}`, init);
  const read = async (path: string) => Object(await (await send(`/api/${path}`)).json());

  for (const path of ['/v2/track', '/v2.1/track']) {
    const reply = await send(path, { method: 'POST', body: envelope('sent') });
    assertHas(await reply.json(), { itemsReceived: 1, itemsAccepted: 1, errors: [] });
  }
  assert.match(readFileSync('saved.jsonl', 'utf8'), /"sent"/);
  const secure = get(`https://${host}/`, { ca: readFileSync('test-only.crt') });
  assert.equal((await once(secure, 'response'))[0].resume().statusCode, 200);
  for (const page of ['', 'search', 'map', 'failures', 'metrics', 'flags', `trace/${TRACE_ID}`]) {
    assert.match(await (await send(`/${page}`)).text(), /<html/);
  }

  const filters = `q=loaded&kind=request&role=shop&name=loaded&traceId=${TRACE_ID}&status=5xx`;
  const ranges = `minDuration=1s&maxDuration=2s&last=1h&from=0&to=${Date.now()}&builtIn=false`;
  const item = {
    id: 1,
    kind: 'request',
    name: 'loaded',
    role: 'shop',
    duration: 1000,
    failed: true,
  };
  const replies = {
    status: { received: 3, kept: 3, evicted: 0, flagged: 0, roles: ['shop'] },
    [`items?${filters}&${ranges}`]: { total: 1, items: [item] },
    'items?sort=oldest&limit=1&offset=1': { total: 3, items: [{ id: 2 }] },
    'items?target=none&problem=none&flag=none': { total: 0 },
    'items/1': { ...item, tags: { 'ai.cloud.role': 'shop' }, errors: [], linkedTraceIds: [] },
    operations: { total: 1, operations: [{ traceId: TRACE_ID, itemCount: 3, failedCount: 3 }] },
    [`operations/${TRACE_ID}`]: { roles: ['shop'], rows: Array(3).fill({ depth: 0 }) },
    overview: { total: 2, all: { count: 3, failed: 3, average: 1000 } },
    map: { nodes: [{ name: 'shop', count: 3 }], edges: [] },
    'failures?name=sent': { total: 1, groups: [{ count: 2 }] },
    flags: { total: 0, groups: [] },
    metrics: { total: 0, metrics: [] },
  };
  for (const [path, reply] of Object.entries(replies)) {
    assertHas({ [path]: await read(path) }, { [path]: reply });
  }
  assert.equal((await send('/api/items', { method: 'DELETE' })).status, 204);
  assertHas(await read('status'), { kept: 0 });
  viewer.kill('SIGINT');
  assert.deepEqual(await once(viewer, 'exit'), [0, null]);
});
