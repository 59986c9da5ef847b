import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import http2 from 'node:http2';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { executablePath, useBrowser } from './browser.js';
import {
  anyValue,
  asProtobuf,
  at,
  FAILED_CHARGE,
  PROTOBUF,
  pairs,
  post,
  requestOf,
  send,
  span,
  spanId,
  TRACE_ID,
  TRACEBACK,
} from './otlp-requests.js';
import { startViewer } from './support.js';

const JSON_TYPE = 'application/json';

async function details(viewer, query = '') {
  const { items } = await viewer.api(`items?sort=oldest&${query}`);
  return Promise.all(items.map(({ id }) => viewer.api(`items/${id}`)));
}

describe.for(['protobuf', 'json'])('as %s', (encoding) => {
  test('spans become a trace, which is saved and reopened', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'reqsight-otlp-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const file = join(folder, 'saved.jsonl');
    const viewer = await startViewer('--save', file);
    expect(await send(viewer, encoding, 'traces', FAILED_CHARGE)).toEqual({});
    expect(await viewer.outline(TRACE_ID)).toEqual([
      'billing request POST /charge/<id>',
      '  billing dependency GET /limits',
      '  billing dependency SELECT cards',
      '  billing log retrying',
      '  billing exception ValueError: <b>card</b> 42 declined',
    ]);
    const items = await details(viewer);
    expect(items).toMatchObject([
      {
        resultCode: '500',
        failed: true,
        duration: 40,
        flags: [],
        properties: { 'otel.status_description': 'declined', 'telemetry.sdk.language': 'python' },
      },
      { type: 'Http', target: 'bank.test', failed: false },
      {
        type: 'postgresql',
        target: 'db|shop',
        duration: 0.125,
        fields: { data: 'SELECT * FROM cards' },
      },
      {},
      { errors: [{ typeName: 'ValueError', frames: [], stack: TRACEBACK }] },
    ]);
    expect(await details(await startViewer(file))).toEqual(items);
  });

  test('log records become logs, events and exceptions', async () => {
    const viewer = await startViewer();
    const attributes = { big: 2n ** 62n, below: -3n, no: false, list: [1.5, { a: 'b' }] };
    const rust = '   0: app::main\n             at ./src/main.rs:4:5';
    const long = `first\n${'é\n'.repeat(50_000)}last`;
    const thrown = (stack) => pairs({ 'exception.type': 'Panic', 'exception.stacktrace': stack });
    const records = [
      {
        body: anyValue('low'),
        severityNumber: 14,
        traceId: TRACE_ID,
        spanId: spanId(1),
        attributes: pairs(attributes),
      },
      { body: anyValue({ user: 7n }), severityText: 'Severe' },
      { attributes: pairs({ 'event.name': 'checkout' }) },
      { body: anyValue('gave up'), severityNumber: 21, attributes: thrown(rust) },
      { attributes: thrown(long) },
    ];
    await send(
      viewer,
      encoding,
      'logs',
      records.map((record, n) => ({ ...record, observedTimeUnixNano: at(n) })),
    );
    expect(await details(viewer)).toMatchObject([
      {
        kind: 'log',
        name: 'low',
        severity: 'warning',
        traceId: TRACE_ID,
        parentId: spanId(1),
        properties: {
          big: '4611686018427387904',
          below: '-3',
          no: 'false',
          list: '[1.5,{"a":"b"}]',
        },
      },
      { kind: 'log', name: '{"user":7}', severity: 'error' },
      { kind: 'event', name: 'checkout' },
      { name: 'Panic: gave up', severity: 'critical', errors: [{ stack: rust }] },
      { flags: [], errors: [{ stack: expect.stringMatching(/^first.*….*last$/s) }] },
    ]);
  });

  test('each kind of metric shows what its interval added, or its level', async () => {
    const viewer = await startViewer();
    const [DELTA, CUMULATIVE] = [1, 2];
    const metric = (name, kind, data, points) => ({
      name,
      [kind]: {
        ...data,
        dataPoints: points.map((point, n) => ({
          startTimeUnixNano: at(0),
          timeUnixNano: at(n + 1),
          ...point,
        })),
      },
    });
    const ints = (...values) => values.map((asInt) => ({ asInt }));
    const sum = (aggregationTemporality, isMonotonic) => ({ aggregationTemporality, isMonotonic });
    const totals = [
      { count: 2, sum: 10, min: 4, max: 6 },
      { count: 2, sum: 10, min: 4, max: 6 },
      { count: 4, sum: 24, min: 4, max: 9 },
    ];
    const restarted = { asInt: 7, startTimeUnixNano: at(4) };
    const metrics = [
      metric('gauge', 'gauge', {}, [{ asDouble: 0 }, { asInt: -2 }, { flags: 1 }]),
      metric('total', 'sum', sum(CUMULATIVE, true), [...ints(5, 8, 8, 2), restarted]),
      metric('delta', 'sum', sum(DELTA, true), ints(5, 8)),
      metric('level', 'sum', sum(CUMULATIVE, false), ints(5, 3)),
      metric('changes', 'sum', sum(DELTA, false), ints(5, -2)),
      metric('histogram', 'histogram', { aggregationTemporality: CUMULATIVE }, totals),
      metric(
        'exponential',
        'exponentialHistogram',
        { aggregationTemporality: DELTA },
        totals.slice(1),
      ),
      metric('summary', 'summary', {}, totals),
    ];
    expect(await send(viewer, encoding, 'metrics', metrics)).toEqual({});
    await send(
      viewer,
      encoding,
      'metrics',
      [metric('total', 'sum', sum(CUMULATIVE, true), [{ asInt: 9, timeUnixNano: at(9) }])],
      { 'process.pid': 2n },
    );
    const shown = {};
    for (const { name, fields } of await details(viewer)) {
      const { value, count, min = '', max = '' } = fields;
      shown[name] = [
        ...(shown[name] ?? []),
        count ? `${value}/${count} ${min}..${max}` : Number(value),
      ];
    }
    expect(shown).toEqual({
      gauge: [0, -2],
      total: [5, 3, 2, 7, 9],
      delta: [5, 8],
      level: [5, 3],
      changes: [5, 3],
      histogram: ['10/2 4..6', '14/2 ..9'],
      exponential: ['10/2 4..6', '24/4 4..9'],
      summary: ['10/2 ..', '14/2 ..'],
    });
  });

  test('a partial success counts the unusable records, and the rest is kept', async () => {
    const viewer = await startViewer();
    const spans = [
      span(1, 'good'),
      span(0, 'no id'),
      span(2, 'no start', { startTimeUnixNano: '0' }),
    ];
    expect(await send(viewer, encoding, 'traces', spans)).toEqual({
      partialSuccess: {
        rejectedSpans: '2',
        errorMessage: expect.stringMatching(/spanId.*startTime/),
      },
    });
    const broken = { name: 'ratio', gauge: { dataPoints: [{ asDouble: 'NaN' }] } };
    expect(await send(viewer, encoding, 'metrics', [broken])).toMatchObject({
      partialSuccess: { rejectedDataPoints: '1' },
    });
    expect(await send(viewer, encoding, 'logs', [])).toEqual({});
    expect(await viewer.names()).toEqual(['good']);
    expect((await viewer.stop()).stderr).toContain('Refused 2 of the items in an OTLP request.');
  });
});

test('a bad request gets a Status with its cause, and changes nothing', async () => {
  const viewer = await startViewer();
  const good = requestOf('traces', [span(1, 'good')]);
  const bytes = asProtobuf('traces', good);
  const gzip = { 'content-encoding': 'gzip' };
  expect(await post(viewer, '/v1/traces', gzipSync(bytes), PROTOBUF, gzip)).toMatchObject({
    status: 200,
    type: PROTOBUF,
  });
  const nested = Array.from({ length: 33 }).reduce((inner) => [inner], 'core');
  const deep = requestOf('traces', [span(2, 'lost'), span(3, 'deep', { attributes: { nested } })]);
  const manyLogs = requestOf('logs', Array(64_001).fill({}));
  const named = requestOf('traces', [span(2, 'named', { kind: 'SPAN_KIND_SERVER' })]);
  const { stringify } = JSON;
  for (const [path, body, type, status, cause, headers] of [
    ['/v1/traces', bytes.subarray(0, -3), PROTOBUF, 400, 'longer than its message'],
    ['/v1/traces', gzipSync(bytes), PROTOBUF, 400, 'Content-Encoding'],
    ['/v1/traces', gzipSync(bytes).subarray(0, 30), PROTOBUF, 400, 'cut short', gzip],
    ['/v1/traces', gzipSync(Buffer.alloc(33 << 20)), PROTOBUF, 413, '32 MiB', gzip],
    ['/v1/traces', Buffer.alloc(4_000_002, '\n\0'), PROTOBUF, 413, '2,000,000 fields'],
    ['/v1/traces', asProtobuf('traces', deep), PROTOBUF, 400, '32 levels'],
    ['/v1/logs', bytes, PROTOBUF, 400, 'its path'],
    ['/', bytes, PROTOBUF, 404, '/v1/traces'],
    ['/v1/traces', stringify(good).slice(0, -3), JSON_TYPE, 400, 'cut short'],
    ['/v1/traces', '['.repeat(1e6), JSON_TYPE, 400, '32 levels'],
    ['/v1/traces', stringify(deep), JSON_TYPE, 400, '32 levels'],
    ['/v1/traces', `[${'0,'.repeat(2e6)}0]`, JSON_TYPE, 413, '2,000,000 fields'],
    ['/v1/logs', stringify(manyLogs), JSON_TYPE, 413, '64,000 items'],
    ['/v1/traces', '{"resourceSpans":[7]}', JSON_TYPE, 400, "'resourceSpans' must be a list"],
    ['/v1/traces', stringify(named), JSON_TYPE, 400, "'kind' must be a whole number"],
    ['/v1/logs', stringify(good), JSON_TYPE, 400, 'Send it to /v1/traces'],
    ['/v1/traces', stringify(good), 'text/plain', 415, 'Set Content-Type'],
    ['/v1/traces', stringify(good), JSON_TYPE, 403, 'localhost', { origin: 'https://shop.test' }],
  ]) {
    const reply = await post(viewer, path, body, type, headers);
    expect([reply.status, reply.type], cause).toEqual([
      status,
      type === PROTOBUF ? type : JSON_TYPE,
    ]);
    // In protobuf, a Status is the tag and value of its code, and then the tag of its message.
    if (type === PROTOBUF) expect([reply.body[0], reply.body[2]]).toEqual([0x08, 0x12]);
    expect(type === PROTOBUF ? String(reply.body) : JSON.parse(reply.body).message).toContain(
      cause,
    );
  }
  expect(await viewer.names()).toEqual(['good']);
});

test('no change to one byte of a request makes the viewer fail', async () => {
  const viewer = await startViewer();
  const bytes = asProtobuf('traces', requestOf('traces', FAILED_CHARGE.slice(2)));
  const statuses = new Set();
  for (const index of bytes.keys()) {
    const changed = Buffer.from(bytes).fill(
      bytes[index] ^ (index % 2 ? 0x7f : 0x81),
      index,
      index + 1,
    );
    statuses.add((await post(viewer, '/v1/traces', changed, PROTOBUF)).status);
  }
  expect(statuses).toEqual(new Set([200, 400]));
});

test('a record with extreme values is cut or refused alone', async () => {
  const viewer = await startViewer();
  const many = Object.fromEntries(Array.from({ length: 1500 }, (_, n) => [`key${n}`, 'v']));
  const causes = `\nCaused by: ${'\x01'.repeat(1100)}`.repeat(9);
  const stack = `Error\n    at f (/a.js:1:1)${causes}`;
  const records = [
    { attributes: pairs({ 'reqsight.sample_rate': 'Infinity', ...many }) },
    { attributes: pairs({ 'exception.stacktrace': stack }) },
  ];
  const reply = await send(viewer, 'json', 'logs', records, { 'telemetry.sdk.language': 'nodejs' });
  expect(reply).toMatchObject({ partialSuccess: { rejectedLogRecords: '1' } });
  expect(await details(viewer)).toMatchObject([
    { weight: 1, properties: { fieldsLeftOut: '501' } },
  ]);
});

test('JSON may have a byte-order mark, upper-case ids, snake_case and unknown fields', async () => {
  const viewer = await startViewer();
  const request = requestOf('traces', [
    span(1, 'typed', { traceId: TRACE_ID.toUpperCase(), later: {} }),
  ]);
  const text = `\uFEFF${JSON.stringify(request, null, 2).replace('resourceSpans', 'resource_spans')}`;
  await post(viewer, '/v1/traces', text, 'Application/JSON; charset=utf-8');
  expect(await viewer.outline(TRACE_ID)).toEqual(['billing dependency typed']);
});

test('a gRPC sender, and the terminal, are told which setting to change', async () => {
  const viewer = await startViewer();
  const session = http2.connect(viewer.url);
  const path = '/opentelemetry.proto.collector.trace.v1.TraceService/Export';
  const call = session.request({
    ':method': 'POST',
    ':path': path,
    'content-type': 'application/grpc',
  });
  const [headers] = await once(call.end(Buffer.alloc(5)), 'response');
  session.destroy();
  const fix = 'OTEL_EXPORTER_OTLP_PROTOCOL=http/protobuf';
  expect(headers).toMatchObject({
    'grpc-status': '12',
    'grpc-message': expect.stringContaining(fix),
  });
  expect(await viewer.stop()).toMatchObject({ code: 0, stderr: expect.stringContaining(fix) });
});

describe.runIf(executablePath)('the page', { timeout: 90_000 }, () => {
  const open = useBrowser();

  test('shows the setting for OTLP, and then a Python traceback as text', async () => {
    const viewer = await startViewer();
    const { page, see, pane, rows } = await open(viewer.url);
    await see(`OTEL_EXPORTER_OTLP_ENDPOINT="${viewer.url}"`, page.getByRole('main'));
    await send(viewer, 'protobuf', 'traces', FAILED_CHARGE);
    await see('POST /charge/<id>', rows);
    await page.goto(`${viewer.url}/map`);
    await see('db|shop');
    await page.goto(`${viewer.url}/trace/${TRACE_ID}`);
    await page.getByRole('treeitem', { name: 'ValueError' }).click();
    await see('raise ValueError("<b>card</b> 42 declined")', pane);
  });
});
