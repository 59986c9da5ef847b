import { CONTEXT_TAGS } from '@reqsight/telemetry';
import { describe, expect, test } from 'vitest';
import { startTracking } from '../support/tracking.js';

const SPAN_ID = /^[\da-f]{16}$/;
const TIMED = ['trackRequest', 'trackDependency', 'trackAvailability', 'trackPageView'];

describe('the minimum', () => {
  test.each(TIMED)('%s makes an id, returns it, and starts a duration ago', async (method) => {
    const { client, settle } = await startTracking();
    const before = Date.now();
    const id = client[method]({ name: 'work', duration: 60_000, success: true });
    const after = Date.now();
    const [item] = (await settle()).items;
    expect(id).toMatch(SPAN_ID);
    expect(item).toMatchObject({ id, duration: '00:01:00.0000000' });
    expect(item.operationId).toMatch(/^[\da-f]{32}$/);
    const end = Date.parse(item.envelope.time) + 60_000;
    expect(end).toBeGreaterThan(before - 10);
    expect(end).toBeLessThan(after + 10);
  });

  test.each([
    [{}, true, true],
    [{ resultCode: 304 }, true, true],
    [{ resultCode: 401 }, true, false],
    [{ resultCode: '404' }, false, false],
    [{ resultCode: 'OK' }, true, true],
    [{ resultCode: 500, success: true }, true, true],
    [{ resultCode: 200, success: false }, false, false],
  ])('%j makes a request %s and a dependency %s', async (given, request, dependency) => {
    const { client, settle } = await startTracking();
    client.trackRequest({ name: 'in', ...given });
    client.trackDependency({ name: 'out', ...given });
    const code = String(given.resultCode ?? 0);
    expect((await settle()).items).toMatchObject([
      { success: request, responseCode: code },
      { success: dependency, resultCode: code },
    ]);
  });

  test('a page view is named after its address', async () => {
    const { client, settle } = await startTracking();
    client.trackPageView({ url: 'https://shop.example/cart?step=2' });
    client.trackPageView({});
    const { items } = await settle();
    expect(items).toMatchObject([{ name: 'https://shop.example/cart' }, { name: '(unnamed)' }]);
  });
});

test('track() takes every kind', async () => {
  const { client, settle } = await startTracking();
  const types = {
    event: 'EventData',
    trace: 'MessageData',
    exception: 'ExceptionData',
    metric: 'MetricData',
    request: 'RequestData',
    dependency: 'RemoteDependencyData',
    availability: 'AvailabilityData',
    pageView: 'PageViewData',
  };
  const ids = Object.keys(types).map((kind) =>
    client.track({ kind, name: 'n', message: 'm', exception: 'e', value: 1, id: 'mine' }),
  );
  expect((await settle()).items.map(({ baseType }) => baseType)).toEqual(Object.values(types));
  expect(ids).toEqual([...Array(4).fill(undefined), ...Array(4).fill('mine')]);
});

test.each([
  [0, 0],
  [4, 4],
  ['warning', 2],
  ['Critical', 4],
  ['warn', 2],
  ['debug', 0],
  [undefined, 1],
])('the severity %s is level %d', async (severity, severityLevel) => {
  const { client, settle } = await startTracking();
  client.trackTrace({ message: 'm', severity });
  expect((await settle()).traces()).toMatchObject([{ severityLevel }]);
});

describe('context fields', () => {
  const all = (value) => Object.fromEntries(Object.keys(CONTEXT_TAGS).map((key) => [key, value]));
  const tags = (value) =>
    Object.fromEntries(Object.values(CONTEXT_TAGS).map((tag) => [tag, value]));

  test('can each be set per client, operation and item, and the nearest wins', async () => {
    const { client, settle, warnings } = await startTracking({ context: all('a') });
    client.trackEvent({ name: 'client' });
    client.operation({ name: 'job', context: all('b') }, () => {
      client.trackEvent({ name: 'operation' });
      client.trackEvent({ name: 'item', context: all('c') });
      client.trackEvent({ name: 'tags', tagOverrides: tags('d') });
    });
    expect((await settle()).events()).toMatchObject([...'abcd'].map((v) => ({ tags: tags(v) })));
    expect(warnings).toEqual([]);
  });

  test('tagOverrides can move an item to another operation, unless they are empty', async () => {
    const { client, settle } = await startTracking();
    const ids = (id, parentId, name) => ({
      'ai.operation.id': id,
      'ai.operation.parentId': parentId,
      'ai.operation.name': name,
    });
    const job = client.operation({ name: 'job' }, (operation) => {
      client.trackEvent({ name: 'moved', tagOverrides: ids('op', 'parent', 'other') });
      client.trackEvent({ name: 'stays', tagOverrides: ids('', '', '') });
      return operation;
    });
    expect((await settle()).events()).toMatchObject([
      { tags: ids('op', 'parent', 'other') },
      { tags: ids(job.traceId, job.spanId, 'job') },
    ]);
  });
});

describe('values', () => {
  const cycle = { name: 'loop' };
  cycle.self = cycle;
  const shared = { a: 1 };
  const refuse = () => {
    throw new Error('no');
  };
  const { proxy: revoked, revoke } = Proxy.revocable({}, {});
  revoke();
  const throwing = (others) =>
    Object.defineProperty({ ...others }, 'bad', { enumerable: true, get: refuse });

  test.each([
    ['a nested object', { a: [1, { b: null }] }, '{"a":[1,{"b":null}]}'],
    ['a cycle', cycle, '{"name":"loop","self":"[circular]"}'],
    ['an object met twice', [shared, shared], '[{"a":1},{"a":1}]'],
    ['a BigInt', 2n ** 64n, '18446744073709551616'],
    ['a BigInt inside', { n: 10n }, '{"n":"10"}'],
    ['a throwing getter', throwing({ good: 1 }), '{"good":1,"bad":"[unreadable]"}'],
    ['a throwing toJSON', { toJSON: refuse }, '[unreadable]'],
    ['a revoked proxy', revoked, '[unreadable]'],
    ['an object without a prototype', Object.create(null), '{}'],
    ['a date', new Date(0), '1970-01-01T00:00:00.000Z'],
    ['a map and a set', new Map([['a', new Set([1])]]), '{"a":[1]}'],
    ['a buffer', Buffer.alloc(3), '[3 bytes]'],
    ['an error', new RangeError('far'), 'RangeError: far'],
    ['a symbol', Symbol('s'), 'Symbol(s)'],
    ['null', null, 'null'],
    ['NaN', Number.NaN, 'NaN'],
    ['zero', 0, '0'],
  ])('%s is a readable property', async (_name, value, text) => {
    const { client, settle } = await startTracking({ commonProperties: { common: value } });
    client.withScope({ scope: value }, () =>
      client.operation({ name: 'job', properties: { operation: value } }, () =>
        client.trackEvent({ name: 'e', properties: { item: value } }),
      ),
    );
    const [{ properties }] = (await settle()).events();
    expect(properties).toEqual({ common: text, scope: text, operation: text, item: text });
  });

  test('properties may be a Map, have a throwing getter, or refuse to be listed', async () => {
    const { client, settle } = await startTracking();
    for (const properties of [new Map([['a', 1]]), throwing({ a: 1 }), revoked]) {
      client.withScope(properties, () => client.trackEvent({ name: 'e', properties }));
    }
    expect((await settle()).events().map(({ properties }) => properties)).toEqual([
      { a: '1' },
      { a: '1', bad: '[unreadable]' },
      {},
    ]);
  });

  test('an endless object is cut, and the cut is marked', async () => {
    const { client, settle } = await startTracking();
    const endless = () => ({ toJSON: () => Array.from({ length: 100 }, endless) });
    client.trackEvent({ name: 'e', properties: { endless: endless(), other: 'kept' } });
    const [{ properties }] = (await settle()).events();
    expect(properties.endless).toHaveLength(8192);
    expect(properties).toMatchObject({ endless: expect.stringMatching(/…$/), other: 'kept' });
  });

  test('measurements that are not finite are left out, with one diagnostic', async () => {
    const { client, settle, warnings } = await startTracking();
    const measurements = { nan: Number.NaN, zero: 0, far: Infinity, text: '1', none: null };
    for (const name of 'ab') client.trackEvent({ name, measurements });
    const events = (await settle()).events();
    expect(events.map((event) => event.measurements)).toEqual([{ zero: 0 }, { zero: 0 }]);
    expect(warnings).toEqual([expect.stringContaining('"nan" is not a finite number')]);
  });

  test('a time or duration that is none is reported, and the item kept', async () => {
    const { client, settle, warnings } = await startTracking();
    client.trackDependency({ name: 'call', time: new Date('never'), duration: '12' });
    expect((await settle()).dependencies()).toMatchObject([{ duration: '00:00:00.0000000' }]);
    expect(warnings).toEqual([
      expect.stringContaining('time is not a date'),
      expect.stringContaining('duration is not a number'),
    ]);
  });

  test('secrets are masked in names and targets too', async () => {
    const { client, settle } = await startTracking();
    const url = 'amqp://user:MARKER@broker/?token=MARKER';
    client.operation({ name: url }, () => {
      client.trackRequest({ name: url, source: url });
      client.trackDependency({ name: url, target: url });
      client.trackPageView({ url });
    });
    const { items, posts } = await settle();
    expect(items).toHaveLength(4);
    expect(posts[0].text).not.toContain('MARKER');
  });
});

test.each([
  ['trackEvent', undefined, /kind event.*it is not an object/],
  ['trackEvent', {}, /kind event.*name is missing/],
  ['trackTrace', { message: '' }, /kind trace.*message is missing/],
  ['trackMetric', { name: 'm', value: '1' }, /kind metric.*value is not a finite number/],
  ['track', { name: 'n' }, /kind is not one of event, trace/],
  ['track', null, /kind is not one of/],
])('%s(%j) is counted and explained, and does not throw', async (method, argument, message) => {
  const { client, settle, warnings } = await startTracking();
  client[method](argument);
  expect((await settle()).items).toEqual([]);
  expect(client.stats().dropped).toEqual({ invalid: 1 });
  expect(warnings).toEqual([expect.stringMatching(message)]);
});

test("flush() says that it does not take 2.x's callback", async () => {
  const { client, warnings } = await startTracking();
  await client.flush({ callback() {} });
  expect(warnings).toEqual([expect.stringContaining('flush() calls no callback')]);
});
