import { copyFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import {
  answering,
  clientOf,
  spoolFiles,
  spoolFolder,
  startProxy,
  track,
} from '../delivery/support.js';
import { startScript } from '../support/child.js';
import { startOtlpCollector } from '../support/otlp-collector.js';

const basic = (login) => ({ authorization: `Basic ${btoa(login)}` });
const busy = { respond: answering(503, { 'retry-after': '3600' }) };

function open({ url }, headers, roleName = 'orders') {
  return clientOf({}, { roleName, otlp: { endpoint: url, headers } }).client;
}

/** Leaves one item on disk, with a client that is still open and will not try again soon. */
async function spoolWith(headers) {
  const otlp = await startOtlpCollector(busy);
  const client = open(otlp, headers);
  track(client, ['a']);
  while ((await client.flush({ timeoutMs: 50 })).spooled === 0 || !spoolFiles()[0].endsWith('.gz'));
  otlp.respond = undefined;
  return { otlp, client };
}

test.for([
  [{ 'api-key': 'old' }, { 'api-key': 'new' }],
  [{}, { authorization: 'Bearer new' }],
  [basic('7:old'), basic('7:new')],
  [
    { 'x-scope-orgid': 'a', 'x-project-token': 'old' },
    { 'x-scope-orgid': 'a', 'x-project-token': 'new' },
  ],
])('what was spooled with %j is sent with %j, once its client closes', async ([before, after]) => {
  const { otlp, client } = await spoolWith(before);
  const next = open(otlp, after);
  expect(await next.flush()).toMatchObject({ sent: 0 });
  await client.close({ timeoutMs: 0 });
  expect(await next.flush()).toMatchObject({ sent: 1 });
  expect(otlp.posts.at(-1).headers).toMatchObject(after);
  expect(spoolFiles()).toEqual([]);
});

test.for([
  [{ 'x-scope-orgid': 'a' }, { 'x-scope-orgid': 'b' }, 'orders'],
  [{ 'x-tenant': 'a' }, {}, 'orders'],
  [basic('7:key'), basic('8:key'), 'orders'],
  [{ 'api-key': 'a' }, { 'api-key': 'b' }, 'billing'],
])('what orders spooled with %j is not sent with %j by %s', async ([own, other, roleName]) => {
  const { otlp, client } = await spoolWith(own);
  await client.close({ timeoutMs: 0 });
  expect(await open(otlp, other, roleName).flush()).toMatchObject({ sent: 0 });
  expect(await open(otlp, own).flush()).toMatchObject({ sent: 1 });
});

test("another key takes a process's files only after it has ended", async () => {
  const otlp = await startOtlpCollector(busy);
  const child = startScript(
    `import { readdirSync } from 'node:fs';
    import { configure } from 'reqsight';
    const client = configure({ roleName: 'orders' });
    client.trackEvent({ name: 'a' });
    while (!(await client.flush({ timeoutMs: 50 })).spooled
      || !readdirSync(process.env.REQSIGHT_SPOOL_FOLDER)[0].endsWith('.gz'));
    console.log('spooled');
    process.stdin.resume();`,
    { env: { OTEL_EXPORTER_OTLP_ENDPOINT: otlp.url, OTEL_EXPORTER_OTLP_HEADERS: 'key=old' } },
  );
  await child.waitForLine('spooled');
  otlp.respond = undefined;
  const next = open(otlp, { key: 'new' });
  expect(await next.flush()).toMatchObject({ sent: 0 });
  child.kill('SIGKILL');
  await child.exited;
  // The client's first scan may have sent the file before this flush.
  await next.flush();
  expect(otlp.logs()).toMatchObject([{ body: 'a' }]);
});

test('sends the file that release 0.1.0 spooled under the same headers', async () => {
  const name =
    'v1_otlp-39e79238064270e4_1798102866848_2_335_0_17fe5ddf-646d-47f7-8e8a-8257d10d08ad.gz';
  vi.useFakeTimers({ toFake: ['Date'], now: Number(name.split('_')[2]) + 60_000 });
  onTestFinished(() => vi.useRealTimers());
  mkdirSync(spoolFolder(), 0o700);
  copyFileSync(new URL(`../delivery/fixtures/${name}`, import.meta.url), join(spoolFolder(), name));
  // The name is tied to an endpoint, which the proxy leads to the collector.
  const otlp = await startOtlpCollector();
  const proxy = await startProxy(() => otlp.port);
  const headers = { 'api-key': 'first', 'x-scope-orgid': 'acme' };
  const options = {
    otlp: { endpoint: 'http://otlp.example', headers },
    delivery: { proxy: proxy.url },
  };
  expect(await clientOf({}, options).client.flush()).toMatchObject({ sent: 2, dropped: 0 });
  expect(otlp.logs()).toMatchObject([
    { body: 'checkout ✓', service: 'orders' },
    { body: 'two\nlines', service: 'orders' },
  ]);
});
