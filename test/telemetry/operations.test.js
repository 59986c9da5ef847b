import { setImmediate as nextTurn } from 'node:timers/promises';
import { transform } from 'esbuild';
import { currentOperation, withScope } from 'reqsight';
import { describe, expect, test } from 'vitest';
import { runScript } from '../support/child.js';
import { startCollector } from '../support/collector.js';
import { gathering } from '../support/gathering.js';
import { startTracking } from '../support/tracking.js';

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const SPAN = '00f067aa0ba902b7';
const traceparent = `00-${TRACE}-${SPAN}-01`;
const GUID = '4BF92F35-77B3-4DA6-A3CE-929D0E0E4736';
const nothing = () => {};
const unreadable = new Proxy({}, { ownKeys: () => JSON.parse('{') });

async function itemOf(options, fn = nothing) {
  const { client, settle, warnings } = await startTracking();
  await client.operation(options, fn);
  return { ...(await settle()).items.at(-1), warnings };
}

test('a client operation has a type, a target and masked data', async () => {
  const call = { name: 'search', kind: 'client', type: 'LDAP' };
  const data = 'ldap://admin:hunter2@directory:389/?token=hunter2';
  expect(await itemOf({ ...call, data })).toMatchObject({
    type: 'LDAP',
    target: 'directory:389',
    data: 'ldap://REDACTED@directory:389/?token=REDACTED',
    warnings: [],
  });
  expect(await itemOf({ ...call, data, target: 'staff' })).toMatchObject({ target: 'staff' });
  const { warnings } = await itemOf({ ...call, kind: 'server' });
  expect(warnings).toEqual([expect.stringContaining("Pass kind: 'client'")]);
});

test('a job is a request and its steps are dependencies, all under its name', async () => {
  const { client, settle } = await startTracking();
  const result = await client.operation({ name: 'job' }, async () => {
    await nextTurn();
    return client.operation({ name: 'step' }, (step) => {
      expect(currentOperation()).toBe(step);
      client.trackEvent({ name: 'inside' });
      return 42;
    });
  });
  expect(result).toBe(42);
  expect(currentOperation()).toBeUndefined();
  const [event, step, job] = (await settle()).items;
  const shared = { operationId: job.operationId, operationName: 'job' };
  expect(job).toMatchObject({ ...shared, baseType: 'RequestData', parentId: undefined });
  expect(step).toMatchObject({ ...shared, type: 'InProc', parentId: job.id, success: true });
  expect(event).toMatchObject({ ...shared, parentId: step.id });
  expect(job.duration > step.duration).toBe(true);
});

test.each([
  ['server', 'RequestData', undefined],
  ['consumer', 'RequestData', undefined],
  ['client', 'RemoteDependencyData', undefined],
  ['producer', 'RemoteDependencyData', 'Queue Message'],
  ['internal', 'RemoteDependencyData', 'InProc'],
])('the kind %s gives %s, alone or inside another', async (kind, baseType, type) => {
  const { client, settle } = await startTracking();
  client.operation({ name: 'alone', kind }, nothing);
  client.operation({ name: 'job' }, () => client.operation({ name: 'inside', kind }, nothing));
  const [alone, inside, job] = (await settle()).items;
  for (const item of [alone, inside]) expect([item.baseType, item.type]).toEqual([baseType, type]);
  expect(inside).toMatchObject({ operationId: job.operationId, parentId: job.id });
});

test('a throw is recorded where it happened, fails all it passes, and is rethrown', async () => {
  const { client, settle } = await startTracking();
  const error = new TypeError('boom');
  const fail = () => {
    throw error;
  };
  const job = () => client.operation({ name: 'job' }, () => client.operation({ name: 's' }, fail));
  expect(job).toThrow(error);
  const { items } = await settle();
  expect(items).toMatchObject([
    { baseType: 'ExceptionData', parentId: items[1].id },
    { name: 's', success: false },
    { name: 'job', success: false },
  ]);
});

test('waits for a bare thenable', async () => {
  const { client, settle } = await startTracking();
  // biome-ignore lint/suspicious/noThenProperty: query builders are like this
  const query = { then: (resolve) => void setImmediate(resolve, 'rows') };
  expect(await client.operation({ name: 'job' }, () => query)).toBe('rows');
  expect((await settle()).requests()).toHaveLength(1);
});

test.each([
  [{ resultCode: 503 }, '503', false],
  [{ resultCode: 'skipped' }, 'skipped', true],
  [{ resultCode: 404, success: true }, '404', true],
  [{ success: false }, '0', false],
])('the result %j is the code %s and success %s', async (result, responseCode, success) => {
  const item = await itemOf({ name: 'job' }, (job) => job.setResult(result));
  expect(item).toMatchObject({ responseCode, success });
});

describe('parent', () => {
  test.each([
    ['strings', { traceparent }],
    ['Buffers', { TraceParent: Buffer.from(traceparent) }],
    ['a Headers', new Headers({ traceparent })],
    ['a Map', new Map([['traceparent', [traceparent]]])],
    ['an environment', { PATH: '/bin', TRACEPARENT: traceparent }],
    ['the bare header', traceparent],
    ['the bare header in a Buffer', Buffer.from(traceparent)],
  ])('is read from %s', async (_name, parent) => {
    const item = await itemOf({ name: 'job', parent, operationId: 'second choice' });
    expect(item).toMatchObject({ baseType: 'RequestData', operationId: TRACE, parentId: SPAN });
  });

  test.each([[{}], [{ traceparent: 'garbled' }], [undefined], [null]])(
    '%j starts a new trace, with nothing of the code that registered the consumer',
    async (parent) => {
      const { client, settle } = await startTracking();
      const consume = () => client.operation({ name: 'message', parent }, nothing);
      let consumed;
      client.operation({ name: 'set-up', properties: { tenant: 'a' } }, () =>
        withScope({ user: 'b' }, () => {
          consumed = nextTurn().then(consume);
        }),
      );
      await consumed;
      const [setUp, message] = (await settle()).requests();
      expect(message.operationId).not.toBe(setUp.operationId);
      expect([message.parentId, message.properties]).toEqual([undefined, {}]);
    },
  );

  test('has an inverse for messages', async () => {
    const { client, settle } = await startTracking();
    const producer = { name: 'send', kind: 'producer' };
    const parent = client.operation(producer, (send) => send.traceHeaders());
    client.operation({ name: 'receive', kind: 'consumer', parent }, nothing);
    const [send, receive] = (await settle()).items;
    expect(receive).toMatchObject({ operationId: send.operationId, parentId: send.id });
  });

  test('has an inverse for child processes', async () => {
    const { client, settle, collector } = await startTracking();
    const script = `
      import { configure } from 'reqsight';
      configure({ connectionString: '${collector.connectionString}' })
        .operation({ name: 'child', parent: process.env }, () => {});`;
    await client.operation({ name: 'job' }, (job) => runScript(script, { env: job.traceEnv() }));
    const [child, job] = (await settle()).requests();
    expect(child).toMatchObject({ name: 'child', operationId: job.operationId, parentId: job.id });
  });
});

test.each([GUID, `{${GUID}}`, TRACE])('the operationId %s is the trace id', async (operationId) => {
  const item = await itemOf({ name: 'job', operationId });
  expect([item.operationId, item.properties]).toEqual([TRACE, {}]);
});

test('any other operationId is kept beside a new trace id', async () => {
  expect(await itemOf({ name: 'job', operationId: 'order 7' })).toMatchObject({
    operationId: expect.stringMatching(/^[\da-f]{32}$/),
    properties: { ai_legacyRootId: 'order 7' },
  });
});

test('links come from ids or headers, and those without a trace are left out', async () => {
  const none = [{}, undefined, 'text', { traceId: 'a', spanId: 'b' }];
  const links = [{ traceId: GUID, spanId: SPAN }, ...none, { traceparent }];
  const { properties } = await itemOf({ name: 'batch', links });
  expect(JSON.parse(properties['_MS.links'])).toEqual(
    Array(2).fill({ operation_Id: TRACE, id: SPAN }),
  );
});

test.each([
  [undefined, '(unnamed)', 'name is missing'],
  [{ name: '' }, '(unnamed)', 'name is missing'],
  [{ name: 'job', kind: 'job' }, 'job', 'kind is job, so the default applies'],
  [{ name: 'job', links: {} }, 'job', 'links are not a list'],
  [{ name: 'job', parent: unreadable }, 'job', 'Only its name was kept'],
])('wrong options (%#) are reported, and the work runs', async (options, name, warning) => {
  const item = await itemOf(options, (job) => job.setProperty('ran', true));
  expect(item).toMatchObject({ name, properties: { ran: 'true' } });
  expect(item.warnings).toEqual([expect.stringContaining(warning)]);
});

describe('start and end', () => {
  test('is current in between, ends once, and can be re-entered', async () => {
    const { client, settle } = await startTracking();
    const job = client.startOperation({ name: 'job' });
    await nextTurn();
    expect(currentOperation()).toBe(job);
    job.fail(new Error('boom'));
    job.end({ resultCode: 'E42' });
    job.end({ success: true });
    client.trackEvent({ name: 'outside' });
    job.run(() => client.trackEvent({ name: 'late' }));
    expect((await settle()).items).toMatchObject([
      { baseType: 'ExceptionData', parentId: job.spanId },
      { id: job.spanId, responseCode: 'E42', success: false },
      { name: 'outside', operationId: undefined },
      { name: 'late', parentId: job.spanId },
    ]);
  });

  test('works with using', async () => {
    const collector = await startCollector();
    const source = `
      import { configure } from 'reqsight';
      const client = configure({ connectionString: '${collector.connectionString}' });
      async function step(name) {
        using _step = client.startOperation({ name });
        await new Promise(setImmediate);
      }
      {
        using _job = client.startOperation({ name: 'job' });
        await step('first');
        await step('second');
      }
      client.trackEvent({ name: 'after' });`;
    const { code } = await transform(source, { target: `node${process.versions.node}` });
    expect(await runScript(code)).toMatchObject({ code: 0, stderr: '' });
    const [job] = collector.requests();
    expect(collector.dependencies()).toMatchObject([{ parentId: job.id }, { parentId: job.id }]);
    expect(collector.events()).toMatchObject([{ operationId: undefined }]);
  });
});

describe('scopes', () => {
  test('stack, and end with their function', async () => {
    const { client, settle } = await startTracking();
    await withScope({ a: 1, b: 1, c: 1 }, async () => {
      await nextTurn();
      client.withScope({ b: 2, c: undefined }, () => client.trackEvent({ name: 'inner' }));
      client.operation({ name: 'message', parent: { traceparent } }, nothing);
    });
    client.trackEvent({ name: 'outside' });
    expect((await settle()).items.map(({ properties }) => properties)).toEqual([
      { a: '1', b: '2' },
      { a: '1', b: '1', c: '1' },
      {},
    ]);
  });

  test('give way to whatever is nearer the item', async () => {
    const { client, settle } = await startTracking({ commonProperties: { from: 'client' } });
    const track = (properties) => client.trackEvent({ name: 'e', properties });
    track();
    withScope({ from: 'outer scope' }, () => {
      client.operation({ name: 'job', properties: { from: 'operation' } }, () => {
        track();
        withScope({ from: 'inner scope' }, () => [track(), track({ from: 'item' })]);
      });
      track();
    });
    const winners = (await settle()).events().map(({ properties }) => properties.from);
    expect(winners).toEqual(['client', 'operation', 'inner scope', 'item', 'outer scope']);
  });

  test('keep apart jobs that overlap', async () => {
    const { client, settle } = await startTracking();
    const everyone = gathering(20);
    const run = (name) =>
      client.operation({ name }, (job) =>
        withScope({ scope: name }, async () => {
          job.setUser(name);
          await everyone();
          client.trackEvent({ name });
        }),
      );
    await Promise.all(Array.from({ length: 20 }, (_, index) => run(`job ${index}`)));
    const events = (await settle()).events();
    expect(events).toHaveLength(20);
    for (const { name, operationName, properties, tags } of events) {
      expect([operationName, properties.scope, tags['ai.user.authUserId']]).toEqual(
        Array(3).fill(name),
      );
    }
  });
});
