import { setImmediate as nextTurn } from 'node:timers/promises';
import { currentOperation, withScope } from 'reqsight';
import { describe, expect, test } from 'vitest';
import { call } from '../support/caller.js';
import { startCapture } from '../support/capture.js';
import { FRAMEWORKS, startApp } from '../support/frameworks.js';
import { signal } from '../support/servers.js';

const RUNS = 20_000;

describe('a job that schedules its next run', () => {
  const schedulers = {
    'for a later turn': (client, work, next) =>
      client.operation({ name: 'poll' }, (job) => void setImmediate(next, work(job))),
    'just before it ends': (client, work, next) =>
      client.operation({ name: 'poll' }, async (job) => {
        work(job);
        await nextTurn();
        next();
      }),
    'with startOperation(), just before it ends': async (client, work, next) => {
      const job = client.startOperation({ name: 'poll' });
      work(job);
      await nextTurn();
      next();
      job.end();
    },
  };

  test.for(Object.keys(schedulers))('%s runs for ever, and lets old runs go', async (how) => {
    const { client, telemetry } = startCapture();
    const done = signal();
    const runs = [];
    const work = (job) => runs.push(new WeakRef(job));
    const poll = () => {
      if (runs.length < RUNS) return void schedulers[how](client, work, poll);
      // Measured from inside the chain, whose context would be what holds the old runs.
      setImmediate(() => {
        globalThis.gc();
        done.resolve(runs.filter((run) => run.deref()).length);
      });
    };
    poll();
    expect(await done).toBeLessThan(300);
    expect(telemetry.items()).toHaveLength(RUNS);
  });

  test('gives each run a trace of its own, linked to the run before', async () => {
    const { client, telemetry } = startCapture();
    const done = signal();
    const poll = (left) =>
      client.operation({ name: `run ${left}` }, (job) => {
        job.setProperty(`only ${left}`, true);
        withScope({ inner: left }, () => setImmediate(left > 0 ? poll : done.resolve, left - 1));
      });
    withScope({ worker: 7 }, () => poll(2));
    await done;
    const runs = telemetry.items('request');
    expect(runs.map((run) => run.properties)).toEqual(
      [2, 1, 0].map((left) => ({ worker: 7, [`only ${left}`]: true })),
    );
    expect(new Set(runs.map((run) => run.traceId)).size).toBe(3);
    expect(runs[2]).toMatchObject({
      parentId: undefined,
      links: [{ traceId: runs[1].traceId, spanId: runs[1].id }],
    });
  });

  test('is sampled run by run, also after a run that failed', async () => {
    const { client, telemetry } = startCapture({ sampling: { percent: 0 } });
    const done = signal();
    client.operation({ name: 'failed' }, (job) => {
      job.setResult({ success: false });
      setImmediate(() => done.resolve(client.operation({ name: 'fine' }, () => {})));
    });
    await done;
    expect(telemetry.items().map((item) => item.name)).toEqual(['failed']);
  });
});

test.for(FRAMEWORKS)('on $name, only an operation leaves an ended request', async (framework) => {
  const ended = signal();
  const app = await startApp(framework, {
    '/': (_req, res) => {
      currentOperation().setUser('ann');
      void ended.then(() => {
        app.client.trackTrace({ message: 'late' });
        withScope({ tick: 1 }, () => app.client.operation({ name: 'tick' }, () => {}));
      });
      res.end();
    },
  });
  await call(app.url);
  await app.settle({ request: 1 });
  ended.resolve();
  const collector = await app.settle({ request: 2, trace: 1 });
  const [request, tick] = collector.requests();
  expect(collector.traces()).toMatchObject([{ operationId: request.operationId }]);
  expect(tick.operationId).not.toBe(request.operationId);
  expect(tick.tags['ai.user.authUserId']).toBeUndefined();
  expect(tick.properties).toEqual({ tick: '1', '_MS.links': expect.stringContaining(request.id) });
});

test('steps nested 20,000 deep stay in one trace', async () => {
  const { client, telemetry } = startCapture();
  const descend = (left) =>
    client.operation({ name: 'level' }, async () => (await left) > 0 && descend(left - 1));
  await descend(RUNS - 1);
  expect(telemetry.items()).toHaveLength(RUNS);
  expect(new Set(telemetry.items().map((item) => item.traceId)).size).toBe(1);
});
