import express from 'express';
import { configure, currentOperation, getClient } from 'reqsight';
import { aiMiddleware } from 'reqsight/express';
import { expect, test } from 'vitest';
import { call } from '../support/caller.js';
import { startCollector } from '../support/collector.js';
import { useDefaultClient } from '../support/default-client.js';
import { FRAMEWORKS, startApp } from '../support/frameworks.js';
import { listen } from '../support/servers.js';
import { startTracking } from '../support/tracking.js';

test('run in order, and may change or drop an item', async () => {
  const seenLast = [];
  const { client, settle } = await startTracking({
    hooks: [
      (item) => {
        item.name = item.name.toUpperCase();
        item.properties.nested = { big: 1n };
        item.context.userId = 7;
      },
      (item) => item.name !== 'NOISE',
      (item) => void seenLast.push(item.name),
    ],
  });
  for (const name of ['noise', 'checkout']) client.trackEvent({ name });
  expect((await settle()).events()).toMatchObject([
    { name: 'CHECKOUT', properties: { nested: '{"big":"1"}' }, tags: { 'ai.user.id': '7' } },
  ]);
  expect(seenLast).toEqual(['CHECKOUT']);
  expect(client.stats().dropped).toEqual({ hook: 1 });
});

test('see the common properties, and may take one away from one item', async () => {
  const { client, settle } = await startTracking({
    commonProperties: { region: 'north', build: 7 },
    hooks: [(item) => void (item.name === 'bare' && delete item.properties.region)],
  });
  for (const name of ['bare', 'full']) client.trackEvent({ name });
  expect((await settle()).events().map(({ properties }) => properties)).toEqual([
    { build: '7' },
    { region: 'north', build: '7' },
  ]);
});

test.each([
  ['throws', () => JSON.parse('{'), /hooks\[1\] threw "SyntaxError.*The item was kept/],
  ['rejects', async () => JSON.parse('{'), /hooks\[1\] returned a promise/],
])('one that %s is reported once and loses nothing', async (_how, broken, warning) => {
  const mark = (item) => void Object.assign(item.properties, { marked: true });
  const { client, settle, warnings } = await startTracking({ hooks: [broken, mark] });
  for (const name of 'ab') client.trackEvent({ name });
  expect((await settle()).events()).toMatchObject(
    Array(2).fill({ properties: { marked: 'true' } }),
  );
  expect(warnings).toEqual([expect.stringMatching(warning)]);
});

test('may track, without seeing their own items', async () => {
  const echo = (item) => client.trackTrace({ message: `saw ${item.kind}` });
  const { client, settle } = await startTracking({ hooks: [echo] });
  client.trackEvent({ name: 'checkout' });
  expect((await settle()).items).toMatchObject([{ message: 'saw event' }, { name: 'checkout' }]);
});

test("get a track call's contextObjects, which are not sent", async () => {
  const { client, settle } = await startTracking({
    hooks: [(item, { contextObjects }) => Object.assign(item, { name: contextObjects.order.id })],
  });
  client.trackEvent({ name: 'e', contextObjects: { order: { id: 'o7', card: 'MARKER' } } });
  const { items, posts } = await settle();
  expect(items).toMatchObject([{ name: 'o7' }]);
  expect(posts[0].text).not.toContain('MARKER');
});

test.for(FRAMEWORKS)('reach the request on $name, for its children too', async (framework) => {
  const addTenant = (item, { request, operation }) => {
    item.properties.tenant = (request.env?.incoming ?? request).headers['x-tenant'];
    item.properties.isCurrent = operation === currentOperation();
  };
  const routes = {
    '/': async (_req, res) => {
      app.client.operation({ name: 'step' }, () => app.client.trackEvent({ name: 'inside' }));
      res.end();
    },
  };
  const app = await startApp(framework, routes, { clientOptions: { hooks: [addTenant] } });
  await call(app.url, { headers: { 'x-tenant': 'north' } });
  const collector = await app.settle({ request: 1 });
  expect([
    ...collector.events(),
    ...collector.dependencies(),
    ...collector.requests(),
  ]).toMatchObject(Array(3).fill({ properties: { tenant: 'north', isCurrent: 'true' } }));
});

test.each(['before', 'after'])(
  'configure() %s mounting reaches an earlier client',
  async (when) => {
    const collector = await startCollector();
    const { client: takenEarly } = useDefaultClient();
    const options = {
      connectionString: collector.connectionString,
      commonProperties: { region: 'north' },
      hooks: [(item) => Object.assign(item.properties, { hooked: true })],
    };
    if (when === 'before') configure(options);
    const app = express()
      .use(aiMiddleware({ roleName: 'orders' }))
      .get('/', (_req, res) => res.json(takenEarly.trackEvent({ name: 'served' })));
    if (when === 'after') configure(options);
    await call((await listen(app)).url);
    await takenEarly.flush();
    expect(getClient()).toBe(takenEarly);
    expect([...collector.events(), ...collector.requests()]).toMatchObject(
      Array(2).fill({ role: 'orders', properties: { region: 'north', hooked: 'true' } }),
    );
  },
);
