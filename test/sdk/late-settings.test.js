import { configure, createClient, getClient } from 'reqsight';
import { aiHandler } from 'reqsight/http';
import { captureTelemetry } from 'reqsight/testing';
import { expect, onTestFinished, test, vi } from 'vitest';
import { call } from '../support/caller.js';
import { startCapture } from '../support/capture.js';
import { startCollector } from '../support/collector.js';
import { setEnvironment, useDefaultClient } from '../support/default-client.js';
import { listen } from '../support/servers.js';

const serve = (options) => listen(aiHandler((_req, res) => res.end(), options));

function ownClient() {
  const client = createClient();
  onTestFinished(() => client.close());
  return client;
}

test.for([
  ['an adapter mounts', () => useDefaultClient().client, async () => call((await serve()).url)],
  [
    'an adapter mounts with a client',
    ownClient,
    async (client) => call((await serve({ client })).url),
  ],
  ['the first job starts', ownClient, (client) => client.operation({ name: 'job' }, () => {})],
])('variables that were set late are read when %s', async ([, create, work]) => {
  const collector = await startCollector();
  const client = create();
  setEnvironment({
    APPLICATIONINSIGHTS_CONNECTION_STRING: collector.connectionString,
    OTEL_SERVICE_NAME: 'late',
  });
  await work(client);
  await client.flush();
  expect(collector.requests()).toMatchObject([{ role: 'late' }]);
});

test('a client keeps its destination when the variable has gone since', async () => {
  const collector = await startCollector();
  setEnvironment({ APPLICATIONINSIGHTS_CONNECTION_STRING: collector.connectionString });
  const client = ownClient();
  vi.unstubAllEnvs();
  await call((await serve({ client })).url);
  await client.flush();
  expect(collector.requests()).toHaveLength(1);
});

test.for([
  [`"service.name=shop,service.version=1.2"`, 'shop'],
  [`"service.name=shop", "service.version=1.2"`, 'shop'],
  [`'service.name=shop',service.version='1.2'`, 'shop'],
  [`service.name="shop, north",service.version="1.2"`, 'shop, north'],
  [`"service.name="shop",service.version="1.2""`, 'shop'],
  [`service.name=ann's,service.version=1.2`, "ann's"],
])('reads OTEL_RESOURCE_ATTRIBUTES=%s', ([text, roleName]) => {
  setEnvironment({ OTEL_RESOURCE_ATTRIBUTES: text });
  const { client, telemetry } = startCapture();
  client.trackEvent({ name: 'a' });
  expect(telemetry.items()[0].context).toMatchObject({ roleName, appVersion: '1.2' });
});

test('apps under different role names share stats(), and report again after close()', async () => {
  const collector = await startCollector();
  const options = { connectionString: collector.connectionString, metrics: { standard: false } };
  const { client } = useDefaultClient(options);
  // The default client's counts include the earlier tests of this file.
  const { sent } = client.stats();
  const apps = [await serve({ roleName: 'shop' }), await serve({ roleName: 'admin' })];
  const visit = async () => {
    for (const { url } of apps.reverse()) await call(url);
    await client.flush();
    return collector.items
      .splice(0)
      .map((item) => item.role)
      .sort();
  };
  expect(await visit()).toEqual(['admin', 'shop']);
  expect(client.stats()).toMatchObject({ sent: sent + 2, outputs: { azure: { sent: sent + 2 } } });
  await client.close();
  expect(await visit()).toEqual([]);
  configure(options);
  expect(await visit()).toEqual(['admin', 'shop']);
  expect(client.stats()).toMatchObject({ sent: sent + 4, dropped: { closed: 2 } });
  const telemetry = captureTelemetry();
  await visit();
  expect(getClient().stats().outputs.memory.sent).toBe(2);
  telemetry.stop();
});
