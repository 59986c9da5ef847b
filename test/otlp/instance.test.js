import { hostname } from 'node:os';
import { expect, test } from 'vitest';
import { answering } from '../delivery/support.js';
import { runScript, tempFolder } from '../support/child.js';
import { setEnvironment } from '../support/default-client.js';
import { startOtlpCollector } from '../support/otlp-collector.js';
import { startBoth, trackEachSignal } from './support.js';

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/;
const idOf = ({ resource }) => resource['service.instance.id'];

test('each process and each thread has one id of its own', async () => {
  const otlp = await startOtlpCollector();
  const { code } = await runScript(
    `import cluster from 'node:cluster';
    import { isMainThread, Worker } from 'node:worker_threads';
    import { getClient } from 'reqsight';
    if (cluster.isPrimary && isMainThread) {
      cluster.fork();
      new Worker(new URL(import.meta.url));
    }
    getClient().trackDependency({ name: 'call' });
    getClient().counter('orders').add();
    await getClient().close();
    cluster.worker?.disconnect();`,
    { env: { OTEL_EXPORTER_OTLP_ENDPOINT: otlp.url } },
  );
  expect(code).toBe(0);
  const ids = new Set(otlp.spans().map(idOf));
  expect([...ids]).toEqual(Array(3).fill(expect.stringMatching(UUID)));
  expect(new Set(otlp.metrics().map(idOf))).toEqual(ids);
});

test('a detected role instance is the host, and Application Insights keeps it', async () => {
  const { client, azure, settle } = await startBoth();
  client.trackEvent({ name: 'own' });
  client.trackEvent({ name: 'other role', context: { roleName: 'billing' } });
  client.trackEvent({ name: 'other instance', context: { roleInstance: 'web-2' } });
  const logs = (await settle()).logs();
  expect(logs.map(idOf)).toEqual([expect.stringMatching(UUID), idOf(logs[0]), 'web-2']);
  expect(logs[0].resource['host.name']).toBe(hostname());
  expect(azure.events()[0].tags['ai.cloud.roleInstance']).toBe(hostname());
});

test.for([
  [{ roleInstance: 'web-1' }, {}],
  [{ otlp: { resourceAttributes: { 'service.instance.id': 'web-1' } } }, {}],
  [{}, { OTEL_RESOURCE_ATTRIBUTES: 'service.instance.id=web-1' }],
])('an id that is stated in %j or %j is kept', async ([options, environment]) => {
  setEnvironment(environment);
  const { client, settle } = await startBoth(options);
  trackEachSignal(client);
  expect((await settle()).items.map(idOf)).toEqual(['web-1', 'web-1', 'web-1']);
});

test('after a restart, the spool is sent under the id that wrote it', async () => {
  const otlp = await startOtlpCollector({ respond: answering(503) });
  const spoolFolder = tempFolder();
  const run = (name, timeoutMs) =>
    runScript(
      `import { configure, getClient } from 'reqsight';
      configure({ delivery: ${JSON.stringify({ spoolFolder })} });
      getClient().trackEvent({ name: '${name}' });
      await getClient().close({ timeoutMs: ${timeoutMs} });`,
      { env: { OTEL_EXPORTER_OTLP_ENDPOINT: otlp.url, OTEL_SERVICE_NAME: 'orders' } },
    );
  await run('before', 0);
  otlp.respond = undefined;
  await run('after', 20_000);
  const ids = Object.fromEntries(otlp.logs().map((log) => [log.body, idOf(log)]));
  expect(ids).toEqual({ before: expect.stringMatching(UUID), after: expect.stringMatching(UUID) });
  expect(ids.before).not.toBe(ids.after);
});
