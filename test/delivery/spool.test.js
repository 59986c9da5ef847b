import {
  chmodSync,
  chownSync,
  copyFileSync,
  mkdirSync,
  readFileSync,
  renameSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startScript, tempFolder } from '../support/child.js';
import { KEY, startCollector } from '../support/collector.js';
import {
  accepting,
  answering,
  clientOf,
  expectBalanced,
  hanging,
  inTurn,
  names,
  numbered,
  spoolFiles,
  spoolFolder,
  startProxy,
  track,
} from './support.js';

const firstFile = () => join(spoolFolder(), spoolFiles()[0]);

/** Leaves events on disk, as a run during an outage does. The collector then recovers. */
async function leaveOnDisk(eventNames, options) {
  const collector = await startCollector({ respond: answering(503) });
  const { client } = clientOf(collector, options);
  track(client, eventNames);
  expect(await client.close({ timeoutMs: 100 })).toMatchObject({ spooled: eventNames.length });
  const staleSockets = new Set(collector.sockets);
  collector.respond = (post) => staleSockets.has(post.req.socket) || accepting(post);
  return collector;
}

test('the next start sends what it finds, unasked, from private files with no token', async () => {
  const credential = { getToken: async () => ({ token: 'SECRET', expiresOnTimestamp: Infinity }) };
  const collector = await leaveOnDisk(['a', 'b'], { credential });
  expect(statSync(spoolFolder()).mode & 0o777).toBe(0o700);
  expect(statSync(firstFile()).mode & 0o777).toBe(0o600);
  expect(String(gunzipSync(readFileSync(firstFile())))).not.toContain('SECRET');
  const { client } = clientOf(collector);
  await collector.until(() => collector.items.length === 2);
  await client.flush();
  expect(expectBalanced(client)).toMatchObject({ accepted: 2, sent: 2 });
  expect(spoolFiles()).toEqual([]);
});

test("leaves alone another destination's files and files it does not know", async () => {
  const collector = await leaveOnDisk(['a']);
  writeFileSync(join(spoolFolder(), 'notes.txt'), 'mine');
  const connectionString = collector.connectionString.replace(KEY, KEY.replace('1', '2'));
  await clientOf({ connectionString }).client.flush();
  expect(collector.items).toEqual([]);
  expect(spoolFiles()).toHaveLength(2);
});

test('processes that share a folder send each batch once', async () => {
  const collector = await leaveOnDisk(numbered(300), { delivery: { maxBatchItems: 3 } });
  const env = { APPLICATIONINSIGHTS_CONNECTION_STRING: collector.connectionString };
  const source = `import { getClient } from 'reqsight';
    console.log('ready');
    process.stdin.once('data', async () => console.log((await getClient().close()).sent));`;
  const children = [1, 2, 3].map(() => startScript(source, { env }));
  await Promise.all(children.map((child) => child.waitForLine('ready')));
  for (const child of children) child.process.stdin.end('go');
  const results = await Promise.all(children.map((child) => child.exited));
  const counts = results.map(({ stdout }) => Number(stdout.split('\n')[1]));
  expect(counts[0] + counts[1] + counts[2]).toBe(300);
  expect(names(collector.items).sort()).toEqual(numbered(300).sort());
});

test("takes over a dead process's claim, and not a living one's", async () => {
  const collector = await leaveOnDisk(['a']);
  const unclaimed = firstFile();
  collector.respond = hanging;
  const child = startScript(
    `import { getClient } from 'reqsight'; getClient(); process.stdin.resume();`,
    {
      env: { APPLICATIONINSIGHTS_CONNECTION_STRING: collector.connectionString },
    },
  );
  // A post alone proves nothing, because the closed client's last attempt may arrive late.
  await collector.until(() => firstFile() !== unclaimed);
  const { client } = clientOf(collector);
  await client.flush();
  expect(client.stats().accepted).toBe(0);
  collector.respond = accepting;
  child.kill('SIGKILL');
  await child.exited;
  await client.flush();
  expect(client.stats().sent).toBe(1);
});

test("takes over another machine's claim once it is old", async () => {
  const collector = await leaveOnDisk(['a']);
  const path = firstFile();
  const claimAt = (time) => renameSync(firstFile(), `${path}.${'0'.repeat(16)}_1_${time}.sending`);
  claimAt(Date.now());
  const { client } = clientOf(collector);
  expect(await client.flush()).toMatchObject({ sent: 0 });
  claimAt(Date.now());
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 600_000 });
  onTestFinished(() => vi.useRealTimers());
  expect(await client.flush(), 'a clock step does not age it').toMatchObject({ sent: 0 });
  vi.useRealTimers();
  claimAt(Date.now() - 180_000);
  expect(await client.flush()).toMatchObject({ sent: 1 });
});

test.each([
  ['cut in half', (path) => truncateSync(path, statSync(path).size >> 1), true],
  ['empty', (path) => truncateSync(path), false],
  ['zeros', (path) => writeFileSync(path, Buffer.alloc(statSync(path).size)), false],
])(
  'saves what it can of a file that is %s, with one warning',
  async (_how, damage, hasReadable) => {
    const collector = await leaveOnDisk(numbered(900));
    damage(firstFile());
    const { client, warnings } = clientOf(collector);
    const { sent } = await client.flush();
    expect(sent > 0).toBe(hasReadable);
    expect(names(collector.items)).toEqual(numbered(sent));
    expect(expectBalanced(client).dropped).toEqual({ damaged: 900 - sent });
    expect(warnings).toEqual([expect.stringContaining('is damaged')]);
    expect(spoolFiles()).toEqual([]);
  },
);

const isRoot = process.geteuid?.() === 0;
const UNFIT_FOLDERS = [
  ['it is a symbolic link', (path) => symlinkSync(tempFolder(), path)],
  ['it is not a folder', (path) => writeFileSync(path, '')],
  ['other users can write to it', (path) => chmodSync(mkdirSync(path, { recursive: true }), 0o777)],
  isRoot
    ? ['another user owns it', (path) => chownSync(mkdirSync(path, { recursive: true }), 12_345, 0)]
    : ['this user may not write there', (path) => mkdirSync(path, 0o500)],
];

test.each(UNFIT_FOLDERS)(
  'falls back on memory, with one warning, when %s',
  async (cause, spoil) => {
    spoil(spoolFolder());
    const collector = await startCollector({ respond: inTurn(answering(503), answering(503)) });
    const { client, warnings } = clientOf(collector, {
      delivery: { mode: 'write-first', maxBatchItems: 1 },
    });
    track(client, ['a', 'b', 'c']);
    expect(await client.flush()).toMatchObject({ sent: 3 });
    expect(warnings.filter((text) => text.includes('spool'))).toEqual([
      expect.stringContaining(cause),
    ]);
  },
);

test('sends the spool file of format 1 that is kept with the tests', async () => {
  const name =
    'v1_azure-aca6a3b969df0435_1797856404848_3_563_0_daed79da-7d79-4970-a309-c85ccd927c1b.gz';
  vi.useFakeTimers({ toFake: ['Date'], now: Number(name.split('_')[2]) + 60_000 });
  onTestFinished(() => vi.useRealTimers());
  mkdirSync(spoolFolder(), 0o700);
  copyFileSync(new URL(`fixtures/${name}`, import.meta.url), join(spoolFolder(), name));
  // The name is tied to an endpoint, which the proxy leads to the collector.
  const collector = await startCollector();
  const proxy = await startProxy(() => collector.port);
  const connectionString = `InstrumentationKey=${KEY};IngestionEndpoint=http://ingest.example`;
  const { client } = clientOf({ connectionString }, { delivery: { proxy: proxy.url } });
  expect(await client.flush()).toMatchObject({ sent: 3, dropped: 0 });
  expect(collector.items).toMatchObject([
    { baseType: 'EventData', name: 'checkout ✓', measurements: { total: 42 } },
    { baseType: 'MessageData', message: 'two\nlines' },
    { baseType: 'RequestData', name: 'GET /orders/:id', responseCode: '200' },
  ]);
});
