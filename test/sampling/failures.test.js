import { runInContext } from '@reqsight/correlation';
import { describe, expect, test, vi } from 'vitest';
import { runScript } from '../support/child.js';
import { startCollector } from '../support/collector.js';
import { startTracking } from '../support/tracking.js';
import { fakeIntervals, rates, SCORING, seededId, stopClock } from './support.js';

/** `start` begins a job that stays open, whose trace the hash drops unless another id is given. */
async function startJobs(sampling = {}, options = {}) {
  const tracking = await startTracking({ sampling: { percent: 10, ...sampling }, ...options });
  const { client, settle } = tracking;
  const start = (operationId = SCORING[99], more = {}) => {
    const job = runInContext(undefined, () =>
      client.startOperation({ name: 'job', operationId, ...more }),
    );
    const log = (message) => job.run(() => client.trackTrace({ message }));
    return Object.assign(job, { log });
  };
  return { ...tracking, start, received: async () => rates((await settle()).items) };
}

describe.each([
  ['drops', SCORING[99]],
  ['keeps', SCORING[2]],
])('an operation that the hash %s', (_verdict, id) => {
  test.each([
    ['a request', {}],
    ['a dependency', { kind: 'client' }],
  ])('is whole at weight 1 if it fails as %s, late items too', async (_name, options) => {
    const { start, received } = await startJobs();
    const job = start(id, options);
    job.log('before');
    job.end({ success: false });
    job.log('after');
    expect(await received()).toEqual(['after@100', 'before@100', 'job@100']);
  });

  test('is whole at weight 1 if a step throws, though it recovers', async () => {
    const { client, start, received } = await startJobs();
    const job = start(id);
    job.log('before');
    const step = () => client.operation({ name: 'step' }, () => Promise.reject(new Error('boom')));
    await job.run(step).catch(() => {});
    job.end();
    expect(await received()).toEqual(['before@100', 'boom@100', 'job@100', 'step@100']);
  });

  test('is whole at weight 1 if it is slow', async () => {
    const { start, received } = await startJobs();
    const advance = stopClock();
    const job = start(id);
    job.log('before');
    advance(5001);
    job.end();
    expect(await received()).toEqual(['before@100', 'job@100']);
  });
});

test.each([
  [{}, 5000, true],
  [{ keepSlowerThanMs: 9000 }, 8000, true],
  [{ keepSlowerThanMs: false }, 1e6, true],
  [{ keepFailures: false }, 1, false],
])('with %j, %d ms and success %s are left to the hash', async (sampling, ms, success) => {
  const { start, received } = await startJobs(sampling);
  const advance = stopClock();
  for (const id of [SCORING[2], SCORING[99]]) {
    const job = start(id);
    job.log('line');
    advance(ms);
    job.end({ success });
  }
  expect(await received()).toEqual(['job@10', 'line@10']);
});

test("the hooks' verdict on failure counts", async () => {
  const forgive = (item) => item.kind !== 'exception' && Object.assign(item, { success: true });
  const { start, received } = await startJobs({}, { hooks: [forgive] });
  const job = start();
  job.log('line');
  job.fail(new Error('expected'));
  job.end();
  expect(await received()).toEqual([]);
});

test('a slow operation is sent while it still runs, and then no timer is left', async () => {
  fakeIntervals();
  const { client, start } = await startJobs({}, { metrics: { standard: false, process: false } });
  const advance = stopClock();
  const timers = vi.getTimerCount();
  start().log('line');
  vi.advanceTimersByTime(1000);
  expect(client.stats().outputs.azure.accepted).toBe(0);
  advance(5001);
  vi.advanceTimersByTime(1000);
  expect(client.stats().outputs.azure.accepted).toBe(1);
  expect(vi.getTimerCount()).toBe(timers);
});

test('flush() sends what is certain to be kept, and goes on holding the rest', async () => {
  const { client, start, received } = await startJobs();
  const [kept, undecided] = [start(SCORING[2]), start(SCORING[99])];
  kept.log('kept');
  undecided.log('undecided');
  expect(await received()).toEqual(['kept@10']);
  expect(client.stats().waiting).toBe(1);
  undecided.end({ success: false });
  expect(await received()).toEqual(['job@100', 'kept@10', 'undecided@100']);
});

test('close() leaves nothing waiting', async () => {
  const { client, collector, start } = await startJobs({}, { metrics: { standard: false } });
  for (const score of [2, 99]) start(SCORING[score]).log(`line ${score}`);
  await client.close();
  expect(rates(collector.items)).toEqual(['line 2@10']);
  expect(client.stats()).toMatchObject({ waiting: 0, sent: 1 });
});

describe('the holding buffer', () => {
  test('keeps the last 1,000 items of an operation, and tells how many it lost', async () => {
    const { client, settle, start } = await startJobs({ keepSlowerThanMs: false });
    const job = start();
    for (let n = 0; n < 1200; n++) job.log(String(n));
    expect(client.stats().waiting).toBe(1000);
    job.end({ success: false });
    const collector = await settle();
    const numbers = collector.traces().map(({ message }) => Number(message));
    expect([numbers.length, Math.min(...numbers)]).toEqual([1000, 200]);
    expect(collector.requests()).toMatchObject([{ properties: { itemsSampledOut: '200' } }]);
  });

  test('loses nothing of an operation that the hash keeps', async () => {
    const { settle, start } = await startJobs({ keepSlowerThanMs: false });
    const job = start(SCORING[2]);
    for (let n = 0; n < 1200; n++) job.log(String(n));
    job.end();
    expect((await settle()).traces()).toHaveLength(1200);
  });

  test('holds 10,000 items in all, and takes room from the oldest operation', async () => {
    const { client, settle, start } = await startJobs({ percent: 0, keepSlowerThanMs: false });
    const jobs = Array.from({ length: 30 }, (_, n) => start(seededId(n)));
    for (const job of jobs) for (let n = 0; n < 500; n++) job.log('line');
    expect(client.stats().waiting).toBe(10_000);
    for (const job of [jobs[0], jobs[29]]) job.end({ success: false });
    const ids = (await settle()).traces().map((item) => item.operationId);
    expect(ids).toEqual(Array(500).fill(seededId(29)));
  });
});

test('a crash keeps its operation whole', async () => {
  const collector = await startCollector();
  const env = { APPLICATIONINSIGHTS_CONNECTION_STRING: collector.connectionString };
  const setUp = `
    import { configure } from 'reqsight';
    const client = configure({ sampling: { percent: 0 }, metrics: { standard: false } });`;
  const crash = `client.operation({ name: 'job' }, () => new Promise(() => {
    client.trackTrace({ message: 'before' });
    setTimeout(() => { throw new Error('boom'); });
  }));`;
  expect((await runScript(setUp + crash, { env })).code).toBe(1);
  await runScript(`${setUp} await client.flush();`, { env });
  expect(rates(collector.items)).toEqual(['before@100', 'boom@100']);
});
