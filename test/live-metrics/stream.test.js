import { createClient, currentOperation } from 'reqsight';
import { aiHandler } from 'reqsight/http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { names, overTls, startProxy, TLS } from '../delivery/support.js';
import { startCollector } from '../support/collector.js';
import { listen, signal } from '../support/servers.js';
import { DEFAULT_CONFIGURATION, startLiveService, streamingTo } from './service.js';

/** `warned` resolves with the first warning. */
async function startStreaming(service, options) {
  const collector = await startCollector();
  const warned = signal();
  const client = createClient({
    connectionString: service ? streamingTo(collector, service) : collector.connectionString,
    liveMetrics: true,
    diagnostics: { warn: warned.resolve },
    ...options,
  });
  onTestFinished(() => client.close({ timeoutMs: 0 }));
  return { client, collector, warned };
}

const credential = () => ({
  getToken: vi.fn(async () => ({ token: 'abc', expiresOnTimestamp: Date.now() + 3_600_000 })),
});

test('counts before sampling, masks documents and applies new filters, only while watched', async () => {
  const service = await startLiveService();
  const { client, collector } = await startStreaming(service, {
    roleName: 'магазин',
    commonProperties: { region: 'west' },
    sampling: { percent: 1 },
    hooks: [({ name }) => name !== 'dropped'],
  });
  const app = await listen(
    aiHandler(
      (req, res) => {
        currentOperation().setProperty('password', 'SECRET');
        res.writeHead(req.url.startsWith('/broken') ? 500 : 200).end();
      },
      { client },
    ),
  );
  const visit = async (path) => (await fetch(app.url + path)).text();
  const ping = await service.next('ping');
  expect(ping.point).toMatchObject({ RoleName: 'магазин', InvariantVersion: 5 });
  client.trackEvent({ name: 'unwatched' });

  service.isSubscribed = true;
  expect((await service.next('post')).documents).toEqual([]);
  client.trackEvent({ name: 'dropped' });
  await Promise.all([...Array(9).fill('/cart'), '/broken?token=SECRET'].map(visit));
  const posts = () => service.calls.filter(({ name }) => name === 'post');
  const counted = () => posts().reduce((sum, p) => sum + p.metrics['Request Duration'].Weight, 0);
  await service.next('post', () => counted() >= 10);
  expect(counted()).toBe(10);
  // The test's own fetch is tracked too.
  const documents = posts().flatMap((post) => post.documents);
  expect(
    documents.filter((document) => document.DocumentType !== 'RemoteDependency'),
  ).toMatchObject([
    {
      ResponseCode: '500',
      Url: `${app.url}/broken?token=REDACTED`,
      DocumentStreamIds: ['all-types-default'],
      Properties: [
        { key: 'password', value: 'REDACTED' },
        { key: 'region', value: 'west' },
      ],
    },
  ]);

  const big = { Id: 'big', TelemetryType: 'Event', Aggregation: 'Max' };
  const Metrics = [{ ...big, Projection: 'CustomMetrics.total' }, big];
  service.configuration = { ...DEFAULT_CONFIGURATION, ETag: 'edited', Metrics };
  const ticker = setInterval(
    () => client.trackEvent({ name: 'a', measurements: { total: 7 } }),
    50,
  );
  onTestFinished(() => clearInterval(ticker));
  const post = await service.next('post', ({ metrics }) => metrics.big?.Weight > 0);
  expect(post.metrics.big.Value).toBe(7);
  expect(post.headers['x-ms-qps-configuration-etag']).toBe('edited');
  expect(post.point.CollectionConfigurationErrors).toHaveLength(1);
  expect(post.metrics['\\Process\\Physical Bytes'].Value).toBeGreaterThan(1e7);
  // The post before this one was not tracked as a call.
  expect(post.metrics['Dependency Calls/Sec'].Value).toBe(0);

  service.isSubscribed = false;
  expect((await service.next('ping')).headers['x-ms-qps-configuration-etag']).toBe('');
  await client.flush();
  expect(collector.requests().length).toBeLessThan(10);
});

test('signs in, uses the proxy, and gives no token to a host that a redirect names', async () => {
  const regional = await startLiveService({ ...overTls, isSubscribed: true });
  const redirect = `${regional.url}/west/QuickPulseService.svc`;
  const replyHeaders = { 'x-ms-qps-service-endpoint-redirect-v2': redirect };
  const global = await startLiveService({ ...overTls, replyHeaders });
  const proxy = await startProxy((authority) => Number(authority.split(':')[1]));
  const delivery = { proxy: proxy.url, ca: TLS.cert };
  await startStreaming(global, { credential: credential(), delivery });
  const redirected = await regional.next('ping');
  expect(global.calls).toMatchObject([{ headers: { authorization: 'Bearer abc' } }]);
  expect(redirected.url).toMatch(/^\/west\/QuickPulseService\.svc\/ping/);
  expect(redirected.headers.authorization).toBeUndefined();
  expect(proxy.tunnels.map(({ authority }) => `https://${authority}`)).toEqual([
    global.url,
    regional.url,
  ]);
});

test('follows no redirect to http, and returns to the configured host after a failed ping', async () => {
  const plain = await startLiveService();
  const gone = await startLiveService({ ...overTls, respond: (res) => res.writeHead(503).end() });
  const redirectTo = ({ url }) => ({ 'x-ms-qps-service-endpoint-redirect-v2': url });
  const service = await startLiveService({ ...overTls, replyHeaders: redirectTo(plain) });
  await startStreaming(service, { delivery: { ca: TLS.cert } });
  await service.next('ping');
  service.replyHeaders = redirectTo(gone);
  await gone.next('ping');
  await service.next('ping');
  expect(plain.calls).toEqual([]);
});

test('a refusal is explained, renews the token and leaves delivery alone', async () => {
  const service = await startLiveService();
  const options = { credential: credential() };
  const { client, collector, warned } = await startStreaming(service, options);
  await service.next('ping');
  service.respond = (res) => res.writeHead(401).end();
  expect(await warned).toMatch(/Live Metrics is failing.* answered 401.*Metrics Publisher/);
  await service.next('ping');
  expect(options.credential.getToken.mock.calls.length).toBeGreaterThan(1);
  client.trackEvent({ name: 'checkout' });
  expect(await client.flush()).toMatchObject({ sent: 1, dropped: 0 });
  expect(names(collector.events())).toEqual(['checkout']);
});

test('a local IngestionEndpoint alone gives a warning, and no call to another host', async () => {
  // Even if the rule broke, this proxy would let nothing out.
  const proxy = await startProxy(() => undefined);
  const { warned } = await startStreaming(undefined, { delivery: { proxy: proxy.url } });
  expect(await warned).toMatch(/sends nothing.*127\.0\.0\.1.*Add LiveEndpoint/);
  expect(proxy.tunnels).toEqual([]);
});

test('the stream outlasts other updates, and ends when the client is disabled or closed', async () => {
  const service = await startLiveService();
  const { client } = await startStreaming(service);
  const closed = (socket) => new Promise((resolve) => socket.on('close', resolve));
  const disconnected = () => Promise.all([...service.sockets].map(closed));
  const { point } = await service.next('ping');
  client.update({ logLevels: 'warn' });
  expect((await service.next('ping')).point.StreamId).toBe(point.StreamId);
  client.update({ enabled: false });
  await disconnected();
  client.update({ enabled: true });
  await service.next('ping', (ping) => ping.point.StreamId !== point.StreamId);
  await Promise.all([disconnected(), client.close()]);
  expect(service.sockets.size).toBe(0);
});
