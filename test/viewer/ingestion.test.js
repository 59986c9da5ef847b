import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { asLines, dependency, event, exception, log, metric, request } from './envelopes.js';
import { ask, startViewer } from './support.js';

const MIB = 1024 * 1024;
const HOUR_MS = 3_600_000;
const GZIP = { 'content-encoding': 'gzip' };

test('both paths take lines and arrays, gzipped or not', async () => {
  const viewer = await startViewer();
  const batch = [request(), log('grüße 🙂')];
  for (const path of ['/v2/track', '/v2.1/track']) {
    for (const text of [asLines(batch), JSON.stringify(batch), JSON.stringify(batch, null, 2)]) {
      for (const sent of [{ body: text }, { body: gzipSync(text), headers: GZIP }]) {
        expect(await ask(viewer.url + path, sent)).toMatchObject({
          status: 200,
          json: { itemsReceived: 2, itemsAccepted: 2, errors: [] },
        });
      }
    }
  }
  expect(await viewer.names({ kind: 'log' })).toEqual(Array(12).fill('grüße 🙂'));
});

test('the reply is 206 when some items are rejected, and 400 when all are', async () => {
  const viewer = await startViewer();
  expect(await viewer.post(`${asLines([log('good'), event('')])}{"cut":\n`)).toMatchObject({
    status: 206,
    json: {
      itemsReceived: 3,
      itemsAccepted: 1,
      errors: [
        { index: 1, statusCode: 400, message: "Field 'name' is missing or empty" },
        { index: 2, statusCode: 400, message: 'The item is not valid JSON' },
      ],
    },
  });
  expect(await viewer.send([event('')])).toMatchObject({ status: 400, json: { itemsAccepted: 0 } });
  expect(await viewer.api('status')).toMatchObject({ kept: 4, flagged: 3 });
});

test('an item that the real service would reject or cut is flagged with the reason', async () => {
  const viewer = await startViewer();
  const long = (length) => 'x'.repeat(length);
  const bulky = Object.fromEntries([...'abcdefghi'].map((key) => [key, long(8000)]));
  const cases = [
    [request({ responseCode: '' }), 'rejected', "'responseCode' is missing"],
    [request({ duration: '15' }), 'rejected', "'duration' is not [d.]hh:mm:ss"],
    [request({ time: Date.now() - 49 * HOUR_MS }), 'rejected', '48 hours ago'],
    [request({ time: Date.now() + 3 * HOUR_MS }), 'rejected', '2 hours ahead'],
    [{ ...request(), time: 'noon' }, 'rejected', 'ISO 8601'],
    [{ ...request(), iKey: 'secret' }, 'rejected', 'iKey'],
    [{ ...request(), data: { baseType: 'SpanData' } }, 'rejected', "'SpanData'"],
    [request({ properties: bulky }), 'rejected', '64 KB'],
    [exception([{ typeName: 'Error' }]), 'rejected', "'exceptions.message' is missing"],
    [metric({ name: 'depth', value: 'high' }), 'rejected', "'metrics.value' is not a number"],
    [event(long(513)), 'cut', "'name' is longer than 512"],
    [dependency({ data: long(8193) }), 'cut', "'data' is longer than 8,192"],
    [log('a', { properties: { note: long(8193) } }), 'cut', "Property 'note'"],
    [log('a', { properties: { [long(151)]: 'v' } }), 'cut', 'longer than 150'],
    [log('a', { role: long(257) }), 'cut', "Tag 'ai.cloud.role'"],
  ];
  for (const [index, [envelope, outcome, reason]] of cases.entries()) {
    expect((await viewer.send([envelope])).status, reason).toBe(outcome === 'cut' ? 200 : 400);
    const { flags } = await viewer.api(`items/${index + 1}`);
    expect(flags).toEqual([{ outcome, reason: expect.stringContaining(reason) }]);
  }
  await viewer.send([event(long(512), { properties: { [long(150)]: long(8192) } })]);
  await viewer.send([dependency({ properties: { 'gen_ai.input.messages': long(100_000) } })]);
  expect(await viewer.api('status')).toMatchObject({ flagged: cases.length });
  expect(await viewer.api('flags')).toMatchObject({ total: cases.length });
});

test('a body that cannot be taken is refused whole, with the cause', async () => {
  const viewer = await startViewer();
  const good = asLines([log('good')]);
  const cases = [
    ['', {}, 400, 'holds no items'],
    [`[${good},{"a":]`, {}, 400, 'Line 2 of the body is not valid JSON'],
    [`[${good}`, {}, 400, 'never closed'],
    [good + '{"a":'.repeat(100_000), {}, 400, 'nested more than 32 levels'],
    ['['.repeat(100_000), {}, 400, 'nested more than 32 levels'],
    [good, GZIP, 400, 'the body is not'],
    [good, { 'content-encoding': 'br' }, 415, 'gzip'],
    ['{}\n'.repeat(64_001), {}, 413, 'over 64,000 items'],
    [gzipSync(Buffer.alloc(32 * MIB + 1, ' ')), GZIP, 413, 'over 32 MiB'],
    [Buffer.alloc(32 * MIB + 1, ' '), { 'transfer-encoding': 'chunked' }, 413, 'over 32 MiB'],
    // Only the headers are sent, so the answer cannot have waited for the body.
    ['', { 'content-length': 32 * MIB + 1, connection: 'close' }, 413, 'over 32 MiB'],
  ];
  for (const [body, headers, status, cause] of cases) {
    expect(await viewer.post(body, headers)).toMatchObject({
      status,
      json: { itemsAccepted: 0, errors: [{ message: expect.stringContaining(cause) }] },
    });
  }
  expect(await viewer.api('status')).toMatchObject({ received: 0 });
  expect((await viewer.post(good)).status).toBe(200);
});

test('a value of the wrong type, in any place, breaks no route', async () => {
  const viewer = await startViewer();
  const common = { trace: 't', parent: 'p', sampleRate: 50, properties: { a: 'b' } };
  const error = { id: 1, outerId: 0, typeName: 'E', message: 'm', parsedStack: [{ method: 'f' }] };
  const odd = [null, -1, 1e308, '', '__proto__', true, [], [null], { toString: 1 }];
  const mutations = (value) =>
    Object.keys(typeof value === 'object' ? value : {}).flatMap((key) =>
      [...odd, ...mutations(value[key])].map((member) =>
        Object.assign(structuredClone(value), { [key]: member }),
      ),
    );
  const envelopes = [
    request(common),
    dependency({ ...common, id: 'p', type: 'Http', target: 'x' }),
    exception([error], { ...common, severityLevel: 3 }),
    metric({ name: 'm', value: 1, count: 1, min: 1, max: 1 }, common),
  ].flatMap(mutations);
  expect((await viewer.send(envelopes)).json.itemsReceived).toBe(envelopes.length);
  const lists = ['operations', 'operations/t', 'items', 'overview', 'map', 'failures', 'metrics'];
  const details = envelopes.map((_, index) => `items/${index + 1}`);
  for (const path of [...lists, 'flags', ...details]) {
    expect((await ask(`${viewer.url}/api/${path}`)).status, path).toBe(200);
  }
  expect((await viewer.stop()).stderr).toBe('');
});

test('the newest 200,000 items are kept, and the rest counted', { timeout: 120_000 }, async () => {
  const viewer = await startViewer();
  await viewer.send([request({ trace: 'gone', role: 'old' }), request({ trace: 'part' })]);
  await viewer.send([log('stays', { trace: 'part', parent: 'r' })]);
  const filler = asLines([log('filler')]);
  for (const count of [50_000, 50_000, 50_000, 49_999]) await viewer.post(filler.repeat(count));
  expect(await viewer.api('status')).toMatchObject({ kept: 200_000, evicted: 2, roles: ['shop'] });
  expect((await viewer.api('operations/gone')).error).toContain('evicted');
  expect(await viewer.outline('part')).toEqual(['missing r', '  shop log stays']);
});
