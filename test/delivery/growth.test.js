// Work is counted as blocks of reqsight's code that ran, and memory as bytes that stay in use.
import { expect, test } from 'vitest';
import { runScript } from '../support/child.js';
import { accepting, answering, OUTPUTS } from './support.js';

async function measure(source) {
  const { stdout, stderr } = await runScript(source, { execArgv: ['--expose-gc'] });
  expect(stdout, stderr).toMatch(/^-?\d+\n$/);
  return Number(stdout);
}

const clientWith = (options) => `const { createClient } = await import('reqsight');
  const client = createClient({ ...${JSON.stringify(options)}, diagnostics: { warn() {} }, hooks });`;

function countWork(options, source, hooks = '[]') {
  return measure(`import { Session } from 'node:inspector/promises';
    const session = new Session();
    session.connect();
    await session.post('Profiler.enable');
    await session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });
    const hooks = ${hooks};
    ${clientWith(options)}
    await session.post('Profiler.takePreciseCoverage');
    ${source}
    const { result } = await session.post('Profiler.takePreciseCoverage');
    const ours = result.filter(({ url }) => url.includes('/dist/'));
    const blocks = ours.flatMap(({ functions }) => functions.flatMap(({ ranges }) => ranges));
    console.log(blocks.reduce((sum, { count }) => sum + count, 0));
    process.exit();`);
}

function bytesKept(options, source, hooks = '[]') {
  return measure(`const hooks = ${hooks};
    ${clientWith(options)}
    const large = (length) => Buffer.alloc(length, String(Math.random())).toString();
    const fill = ({ properties }, count) => {
      for (let key = 0; key < count; key++) properties[key] = large(30_000);
    };
    const inUse = async () => {
      for (let round = 0; round < 3; round++) await gc({ type: 'major', execution: 'async' });
      const { heapUsed, external } = process.memoryUsage();
      return heapUsed + external;
    };
    process.stdin.resume();
    const before = await inUse();
    ${source}
    console.log((await inUse()) - before);
    process.exit();`);
}

test.each([
  [
    'overflowing memory',
    answering(503),
    (size) => ({ mode: 'memory', maxMemoryBytes: size * 700 }),
  ],
  [
    'overflowing the spool',
    answering(503),
    (size) => ({ maxMemoryBytes: 1024, maxSpoolBytes: size * 2048 }),
  ],
  ['draining a backlog', accepting, () => ({ mode: 'memory' })],
])('%s takes work in step with the number of batches', async (_what, respond, limits) => {
  const { to } = await OUTPUTS.azure({ respond });
  const workFor = (size) =>
    countWork(
      { ...to, delivery: { maxBatchItems: 1, ...limits(size) } },
      `for (let count = 0; count < ${size}; count++) client.trackEvent({ name: 'a' });
      if (${respond === accepting}) await client.flush({ timeoutMs: 20_000 });`,
    );
  expect(await workFor(2000)).toBeLessThan(15 * (await workFor(200)));
});

test('cutting an exception to size does no work for the frames that are left out', async () => {
  const { to } = await OUTPUTS.azure();
  const workFor = (size) =>
    countWork(
      to,
      "client.trackException({ exception: 'boom' });",
      `[({ exceptions: [first] }) => {
        first.frames = Array(${size}).fill({ method: 'run', fileName: 'app.js', line: 1 });
      }]`,
    );
  expect(await workFor(20_000)).toBeLessThan(1.5 * (await workFor(2000)));
});

test('large items do not wait to be encoded', async () => {
  const { to } = await OUTPUTS.azure();
  const kept = await bytesKept(
    to,
    "for (let count = 0; count < 30; count++) client.trackEvent({ name: 'a' });",
    '[(item) => { fill(item, 35); }]',
  );
  expect(kept).toBeLessThan(5e6);
});

test.each([
  ['a huge item', 'fill(item, 300)'],
  ['a huge key', 'item.properties[large(1e7)] = 1'],
])('%s leaves no OTLP buffer behind', async (_what, change) => {
  const { to } = await OUTPUTS.otlp();
  const kept = await bytesKept(
    to,
    `for (const name of ['huge', 'small']) {
      client.trackEvent({ name });
      await client.flush();
    }`,
    `[(item) => { if (item.name === 'huge') ${change}; }]`,
  );
  expect(kept).toBeLessThan(5e6);
});

test('the totals of OTLP metrics are bounded in bytes', async () => {
  const { to } = await OUTPUTS.otlp({ respond: ({ res }) => res.end() });
  const kept = await bytesKept(
    to,
    `for (let count = 0; count < 60; count++) {
      client.trackMetric({ name: 'size', value: 1, count: 1 });
      await client.flush();
    }`,
    '[(item) => { fill(item, 35); }]',
  );
  expect(kept).toBeLessThan(60e6);
});
