import { performance } from 'node:perf_hooks';
import { createClient } from 'reqsight';
import { expect, onTestFinished, test, vi } from 'vitest';
import { runScript, tempFolder } from '../support/child.js';
import { startUpstream } from '../support/servers.js';
import { startTracking } from '../support/tracking.js';

const NO_BUILT_INS = { standard: false, process: false };
const namesOf = (items) => items.map(({ name }) => name);

/** A client whose only destination is an exporter. `batches` holds the names that each call got. */
function startExporting(send = () => {}, { delivery, spoolKey, ...options } = {}) {
  const batches = [];
  const warnings = [];
  const record = (items, context) => {
    batches.push(namesOf(items));
    return send(items, context);
  };
  const client = createClient({
    exporters: [{ name: 's3-archive', spoolKey, export: record }],
    delivery: { retryDelayMs: 1, spoolFolder: tempFolder(), ...delivery },
    diagnostics: { warn: (message) => warnings.push(message) },
    metrics: NO_BUILT_INS,
    ...options,
  });
  onTestFinished(() => client.close({ timeoutMs: 0 }));
  const track = (...names) => {
    for (const name of names) client.trackEvent({ name });
  };
  return { client, batches, warnings, track };
}

test('an exporter gets masked items in batches, after the track call has returned', async () => {
  const received = [];
  const { client, batches, track } = startExporting((items) => void received.push(...items), {
    roleName: 'orders',
    commonProperties: { region: 'north' },
    delivery: { maxBatchItems: 2 },
  });
  client.trackEvent({ name: 'é😀', properties: { password: 'hunter2' } });
  track('b', 'c');
  expect(batches).toEqual([]);
  await client.flush();
  expect(batches).toEqual([['é😀', 'b'], ['c']]);
  expect(received[0]).toMatchObject({
    context: { roleName: 'orders' },
    properties: { region: 'north', password: 'REDACTED' },
  });
  const { outputs } = client.stats();
  expect(outputs).toEqual({
    's3-archive': { accepted: 3, sent: 3, waiting: 0, spooled: 0, retried: 0, dropped: {} },
  });
});

test('a result retries some items after its delay, and drops the rejected ones', async () => {
  const times = [];
  const { client, batches, warnings, track } = startExporting((items) => {
    if (times.push(performance.now()) === 1)
      return { retry: items.splice(1, 1), rejected: 1, retryAfterMs: 150 };
  });
  track('a', 'b', 'c');
  expect(await client.flush()).toEqual({ sent: 2, dropped: 1, spooled: 0, waiting: 0 });
  expect(batches).toEqual([['a', 'b', 'c'], ['b']]);
  expect(times[1] - times[0]).toBeGreaterThanOrEqual(150);
  expect(client.stats()).toMatchObject({ retried: 1, dropped: { rejected: 1 } });
  expect(warnings).toEqual([expect.stringContaining('"s3-archive" rejected items')]);
});

test.for([
  ['throws', (items) => items.pop().name.missing.field, 'export() threw "TypeError'],
  ['rejects with nothing', () => Promise.reject(), 'export() threw'],
  ['has a cause', () => Promise.reject(new Error('failed', { cause: 'refused' })), '(refused)'],
  ['hangs', () => new Promise(() => {}), 'did not finish within 50 ms'],
  ['returns a failed response', () => new Response('', { status: 503 }), 'status 503'],
  ['retries a copy', ([item]) => ({ retry: [{ ...item }] }), 'does not fit'],
  ['rejects too many', () => ({ rejected: 2 }), 'does not fit'],
  ['retries everything', (retry) => ({ retry }), 'asked for a retry'],
])('the batch is sent again if the exporter %s', async ([, fail, problem]) => {
  const send = vi.fn().mockImplementationOnce(fail);
  const { client, batches, warnings, track } = startExporting(send, {
    delivery: { sendTimeoutMs: 50 },
  });
  track('a');
  expect(await client.flush()).toMatchObject({ sent: 1 });
  expect(batches).toEqual([['a'], ['a']]);
  expect(warnings).toEqual([
    expect.stringContaining(problem),
    expect.stringContaining('works again'),
  ]);
});

test('a faulty exporter harms neither Azure nor another exporter', async () => {
  const received = [];
  const spoil = (items) => {
    for (const item of items) item.name = item.properties.kept = 'spoilt';
    throw new Error('boom');
  };
  const { client, collector } = await startTracking({
    exporters: [
      { name: 'faulty', export: spoil },
      { name: 'sound', export: (items) => void received.push(...items) },
    ],
    delivery: { mode: 'memory' },
  });
  client.trackEvent({ name: 'a', properties: { kept: 'yes' } });
  await client.flush({ timeoutMs: 0 });
  await vi.waitFor(() => expect(client.stats().sent).toBe(2), 10_000);
  const intact = [{ name: 'a', properties: { kept: 'yes' } }];
  expect([collector.items, received]).toMatchObject([intact, intact]);
  expect(client.stats().outputs.faulty).toMatchObject({ accepted: 1, waiting: 1 });
});

test('the calls and lines of an exporter are not tracked', async () => {
  const upstream = await startUpstream();
  const send = () => {
    client.trackLog({ message: 'sending' });
    return fetch(upstream.url);
  };
  const { client, track } = startExporting(send, {
    outgoing: true,
    delivery: { maxBatchItems: 1 },
  });
  await client.operation({ name: 'job' }, async () => track('a'));
  await client.flush();
  expect(client.stats()).toMatchObject({ accepted: 2, sent: 2 });
  expect(upstream.requests.map(({ headers }) => headers.traceparent)).toEqual([
    undefined,
    undefined,
  ]);
});

test.for([
  [{ roleName: 'orders' }, { roleName: 'billing' }],
  [{ spoolKey: 'production' }, { spoolKey: 'staging' }],
])('what %o spooled goes to its successor alone', async ([own, other]) => {
  const delivery = { spoolFolder: tempFolder() };
  const first = startExporting(() => new Promise(() => {}), { ...own, delivery });
  first.track('a');
  expect(await first.client.close({ timeoutMs: 10 })).toMatchObject({ spooled: 1 });
  for (const [options, expected] of [
    [other, []],
    [own, [['a']]],
  ]) {
    const { client, batches } = startExporting(undefined, { ...options, delivery });
    await client.flush();
    expect(batches).toEqual(expected);
  }
});

test('the end of the process sends, or else aborts and spools, and keeps the exit code', async () => {
  const env = { REQSIGHT_SPOOL_FOLDER: tempFolder() };
  const run = (send, ending) =>
    runScript(
      `const { configure } = require('reqsight');
      const exporters = [{ name: 'own', export: ${send} }];
      configure({ exporters, delivery: { exitTimeoutMs: 300 } })${ending}`,
      { env, commonjs: true },
    );
  const hang = `(items, { signal }) => require('node:timers/promises').setTimeout(1e6, undefined, { signal })`;
  const print = `(items) => { for (const item of items) if (item.kind === 'event') console.log(item.name); }`;
  expect(await run(hang, `.trackEvent({ name: 'hung' }); process.exitCode = 3`)).toMatchObject({
    code: 3,
    stdout: '',
  });
  expect(await run(print, `.trackEvent({ name: 'exit' }); process.exit(4)`)).toMatchObject({
    code: 4,
    stdout: '',
  });
  const last = await run(
    print,
    `.flush().then(() => require('reqsight').getClient().trackEvent({ name: 'last' }))`,
  );
  expect(last).toMatchObject({ code: 0, stdout: 'hung\nexit\nlast\n', stderr: '' });
});

test.for([
  [{ name: 'own', export() {} }, 'exporters is an object; pass a list'],
  [[{ export() {} }], 'exporters[0] is not an exporter; pass { name, export(items) }'],
  [[{ name: '../Own', export() {} }], 'exporters[0].name is "../Own"; pass 1 to 40 lowercase'],
  [[{ name: 'azure', export() {} }], 'exporters[0].name is "azure", which is taken'],
  [Array(2).fill({ name: 'own', export() {} }), 'exporters[1].name is "own", which is taken'],
])('a wrong exporter throws at set-up: %#', ([exporters, message]) => {
  expect(() => createClient({ exporters })).toThrow(message);
});
