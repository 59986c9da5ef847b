import express from 'express';
import { configure, getClient } from 'reqsight';
import { aiMiddleware } from 'reqsight/express';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { rates, SCORING } from '../sampling/support.js';
import { call } from '../support/caller.js';
import { startCollector } from '../support/collector.js';
import { useDefaultClient } from '../support/default-client.js';
import { listen } from '../support/servers.js';
import { startTracking } from '../support/tracking.js';

describe('update()', () => {
  test('turns sampling on, changes it and turns it off', async () => {
    const { client, settle } = await startTracking();
    const run = (name) => client.operation({ name, operationId: SCORING[33] }, () => {});
    run('a');
    client.update({ sampling: { percent: 10 } });
    run('b');
    client.update({ sampling: { percent: 50 } });
    run('c');
    client.update({ sampling: false });
    run('d');
    expect(rates((await settle()).items)).toEqual(['a@100', 'c@50', 'd@100']);
  });

  test('lets a running operation finish at one rate', async () => {
    const { client, settle } = await startTracking({ sampling: { percent: 50 } });
    client.operation({ name: 'job', operationId: SCORING[33] }, () => {
      client.trackTrace({ message: 'before' });
      client.update({ sampling: { percent: 10 } });
      client.trackTrace({ message: 'after' });
    });
    expect(rates((await settle()).items)).toEqual(['after@50', 'before@50', 'job@50']);
  });

  test('changes which console lines are forwarded, and what explainLogLevel() says', async () => {
    const muted = vi.spyOn(console, 'debug').mockImplementation(() => {});
    onTestFinished(() => muted.mockRestore());
    const { client, settle } = await startTracking({ captureConsole: true });
    console.debug('hidden');
    client.update({ logLevels: { console: 'debug' } });
    console.debug('shown');
    expect(client.explainLogLevel('console', 'debug')).toMatchObject({ rule: 'console' });
    expect(rates((await settle()).items)).toEqual(['shown@100']);
  });

  test('replaces the common properties, and leaves other options alone', async () => {
    const options = { roleName: 'shop', commonProperties: { ring: '1', zone: 'a' } };
    const { client, settle } = await startTracking(options);
    const track = () => {
      client.trackEvent({ name: 'event' });
      client.counter('orders').add();
    };
    track();
    client.update({ commonProperties: { ring: '2' } });
    client.update({ enabled: true, commonProperties: undefined });
    track();
    const collector = await settle();
    for (const items of [collector.events(), collector.metrics()]) {
      expect(items.map(({ role, properties }) => ({ role, ...properties }))).toEqual([
        { role: 'shop', ring: '1', zone: 'a' },
        { role: 'shop', ring: '2' },
      ]);
    }
  });

  test('stops and resumes recording, and loses nothing from before', async () => {
    const { client, collector } = await startTracking();
    const run = (name) => client.operation({ name }, () => client.counter('runs').add());
    run('before');
    client.update({ enabled: false });
    run('during');
    client.update({ enabled: true });
    run('after');
    await client.close();
    expect(rates(collector.requests())).toEqual(['after@100', 'before@100']);
    expect(collector.metrics().map(({ metrics }) => metrics[0])).toMatchObject([
      { name: 'runs', value: 2 },
      { name: 'Server response time', count: 1 },
      { name: 'Server response time', count: 1 },
    ]);
  });

  test.each([
    [{ enabled: false, sampling: { percent: 200 } }, 'changes.sampling.percent is 200'],
    [{ enabled: false, logLevels: 'loud' }, 'changes.logLevels is "loud"'],
    [
      { enabled: false, roleName: 'x' },
      'use one of commonProperties, destinationLogLevels, enabled, logLevels, sampling',
    ],
    [undefined, 'changes is undefined; pass an object'],
  ])('with %j throws and changes nothing', async (changes, message) => {
    const { client, settle } = await startTracking();
    expect(() => client.update(changes)).toThrow(message);
    client.trackEvent({ name: 'still on' });
    expect((await settle()).events()).toHaveLength(1);
  });
});

describe('the default client', () => {
  const serve = (options) =>
    listen(
      express()
        .use(aiMiddleware(options))
        .get('/', (_req, res) => res.end()),
    );

  test('taken early, with its instruments, follows configure()', async () => {
    const collector = await startCollector();
    const early = getClient();
    const orders = early.counter('orders');
    useDefaultClient({ connectionString: collector.connectionString, roleName: 'late' });
    early.trackEvent({ name: 'event' });
    orders.add();
    await early.flush();
    expect(collector.items).toMatchObject([{ role: 'late' }, { role: 'late' }]);
  });

  test('keeps an update through a later configure() and a later mount', async () => {
    const collector = await startCollector();
    const { client } = useDefaultClient({ commonProperties: { ring: '1' } });
    client.update({ commonProperties: { ring: '2' } });
    configure({ connectionString: collector.connectionString });
    await call((await serve()).url);
    await client.flush();
    expect(collector.requests()).toMatchObject([{ properties: { ring: '2' } }]);
  });

  test('passes configure() and update() on to a second app, which keeps its name', async () => {
    const collector = await startCollector();
    const { client } = useDefaultClient();
    const apps = [await serve({ roleName: 'shop' }), await serve({ roleName: 'admin' })];
    configure({ connectionString: collector.connectionString, roleName: 'store' });
    client.update({ commonProperties: { ring: '2' } });
    for (const app of apps) await call(app.url);
    await client.flush();
    const seen = collector.requests().map(({ role, properties }) => `${role} ${properties.ring}`);
    expect(seen.sort()).toEqual(['admin 2', 'store 2']);
  });
});
