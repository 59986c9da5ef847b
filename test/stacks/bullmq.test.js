import { randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import { createTelemetry } from 'reqsight/bullmq';
import { describe, expect, test } from 'vitest';
import { MARKER, POSTGRES, REDIS_URL, uniqueName } from '../drivers/support.js';
import { hasServer } from '../support/requirements.js';
import { startStack, VERSIONS } from './support.js';
import { expectTenOf, finish } from './ten-at-once.js';

const hasRedis = await hasServer('Redis', 'BullMQ');
const hasPostgres = await hasServer('PostgreSQL', 'BullMQ on PostgreSQL');

const IMPORTS = {
  bullmq: 'bullmq',
  events: 'node:events',
  forBullMq: 'reqsight/bullmq',
  forRedis: 'reqsight/redis',
  ioredis: 'ioredis',
  reqsight: 'reqsight',
};

/** With `isExplicit`, BullMQ gets our option and shares a tracked Redis client with the app. */
function start(body, { isExplicit = false, prefix = 'bull', ...options }) {
  const load = ([name, from]) =>
    options.commonjs
      ? `const ${name} = require('${from}');`
      : `import * as ${name} from '${from}';`;
  const source = `${Object.entries(IMPORTS).map(load).join('\n')}
    (async () => {
      const { Queue, Worker, QueueEvents, FlowProducer } = bullmq;
      const client = reqsight.getClient();
      const redis = new ioredis.Redis('${REDIS_URL}', { maxRetriesPerRequest: null });
      const options = { connection: redis, prefix: '${prefix}' };
      if (${isExplicit}) {
        forRedis.instrument(redis, { statements: 'full' });
        options.telemetry = forBullMq.createTelemetry();
      }
      const made = [];
      const keep = (each) => (made.push(each), each);
      const queueOf = (name, more) => keep(new Queue(name + '-${randomUUID()}', { ...options, ...more }));
      const work = (queue, processor, more) =>
        keep(new Worker(queue.name, processor, { ...options, ...more }));
      const times = (count, emitter, event) =>
        new Promise((resolve) => emitter.on(event, () => --count === 0 && resolve()));
      const inOperation = (name, fn) => client.operation({ name }, fn);
      ${body}
      for (const each of made.toReversed()) {
        if (each instanceof Queue) await each.obliterate({ force: true });
        await each.close();
      }
      await client.flush();
      process.exit();
    })();`;
  return startStack(source, options).then(finish).then(withShortNames);
}

function withShortNames(collector) {
  for (const item of collector.items) item.name &&= item.name.replace(/-[\da-f-]{36}$/, '');
  return collector;
}

const named = (items, name) => items.filter((item) => item.name === name);
const under = (items, { id }) => items.filter((item) => item.parentId === id);
const names = (items) => items.map((item) => item.name).sort();

const EVERY_FORM = `
  const emails = queueOf('emails');
  const sender = work(emails, async (job) => {
    await redis.get('reqsight_' + job.data.index);
    if (job.data.index === 0) await job.updateData(job.data);
    return job.data;
  }, { concurrency: 3 });
  sender.on('active', (job) => client.trackEvent({ name: 'active' }));
  sender.on('completed', (job) => client.trackEvent({ name: 'sent', properties: { job: job.id } }));
  let done = times(10, sender, 'completed');
  await Promise.all(Array.from({ length: 10 }, (_, index) =>
    inOperation('add', () => emails.add('welcome', { index, note: '${MARKER}' }, { jobId: 'n' + index }))));
  await done;

  const steps = queueOf('steps');
  const stepper = work(steps, async () => {});
  done = times(7, stepper, 'completed');
  const flows = keep(new FlowProducer(options));
  // Without register, BullMQ gives the trace only to a node that has options.
  const node = (children) =>
    ({ name: 'step', queueName: steps.name, children, opts: process.execArgv.length ? undefined : {} });
  await inOperation('bulk', () => steps.addBulk([{ name: 'a' }, { name: 'b' }]));
  await inOperation('flow', () => flows.add(node([node(), node()])));
  await inOperation('flows', () => flows.addBulk([node(), node()]));
  await done;
  await inOperation('refused', () => steps.add('a', {}, { jobId: '0' }).catch(() => {}));

  const flaky = queueOf('flaky');
  const retrier = work(flaky, async function charge(job, token) {
    if (job.attemptsStarted === 1) {
      await job.moveToDelayed(Date.now(), token);
      throw new bullmq.DelayedError();
    }
    if (job.attemptsStarted === 2) throw Worker.RateLimitError();
    if (job.attemptsStarted < 5) throw new RangeError('declined');
  });
  done = times(1, retrier, 'completed');
  await inOperation('retry', () => flaky.add('charge', {}, { attempts: 3 }));
  await done;

  const ticks = queueOf('ticks');
  const ticker = work(ticks, async () => {});
  done = times(3, ticker, 'completed');
  await inOperation('schedule', () => ticks.upsertJobScheduler('tick', { every: 20, limit: 3 }));
  await done;

  const idle = queueOf('idle');
  const idler = work(idle, async () => {}, { drainDelay: 0.01, stalledInterval: 10 });
  const connection = redis.duplicate();
  const watcher = keep(new QueueEvents(idle.name, { ...options, connection, blockingTimeout: 10 }));
  await Promise.all([idle, idler, watcher].map((each) => each.waitUntilReady()));
  const polls = { bzpopmin: 0, xread: 0, evalsha: 0 };
  const { sendCommand } = ioredis.Redis.prototype;
  await new Promise((resolve) => {
    ioredis.Redis.prototype.sendCommand = function (command, ...rest) {
      if (command.args.join().includes(idle.name)) polls[command.name]++;
      if (polls.bzpopmin > 1 && polls.xread > 1 && polls.evalsha > 3) resolve();
      return sendCommand.call(this, command, ...rest);
    };
  });
`;

describe.runIf(hasRedis).for(VERSIONS)('BullMQ, %s', (versions) => {
  test.for([
    ['register', { flag: '--import' }],
    ['register in CommonJS', { flag: '--require', commonjs: true, prefix: 'shop' }],
    ['the option', { flag: null, isExplicit: true }],
    ['both', { flag: '--import', isExplicit: true, commonjs: true }],
  ])('is tracked by %s', async ([, options]) => {
    const collector = await start(EVERY_FORM, { versions, ...options });
    const requests = collector.requests();
    const calls = collector.dependencies();
    const callOf = (operation) =>
      under(calls, named(requests, operation)[0]).find((item) => item.type === 'Queue Message');
    expect(JSON.stringify(collector.items)).not.toContain(MARKER);

    expectTenOf(collector, { add: ['add emails'] });
    for (const add of named(calls, 'add emails')) {
      const id = add.properties['bullmq.job.id'];
      expect(add).toMatchObject({ type: 'Queue Message', success: true });
      expect(under(calls, add)).toEqual([]);
      const jobs = under(requests, add);
      expect(jobs).toMatchObject([
        {
          name: 'process emails',
          operationId: add.operationId,
          success: true,
          properties: { 'bullmq.job.id': id, 'bullmq.job.name': 'welcome' },
        },
      ]);
      const own = under(calls, jobs[0]);
      expect(own[0].data).toBe(`GET reqsight_${id.slice(1)}`);
      expect(own).toHaveLength(id === 'n0' ? 2 : 1);
      expect(under(collector.events(), jobs[0])).toMatchObject([{ properties: { job: id } }]);
    }
    expect(named(collector.events(), 'active')).toHaveLength(10);

    for (const [operation, name, jobs] of [
      ['bulk', 'addBulk steps', 2],
      ['flow', 'addFlow steps', 3],
      ['flows', 'addBulkFlows', 2],
    ]) {
      expect(names(under(calls, named(requests, operation)[0]))).toEqual([name]);
      expect(names(under(requests, callOf(operation)))).toEqual(Array(jobs).fill('process steps'));
    }
    expect(callOf('refused')).toMatchObject({ name: 'add steps', success: false });

    const attempts = under(requests, callOf('retry'));
    expect(attempts.map((item) => [item.responseCode, item.success])).toEqual([
      ['postponed', true],
      ['postponed', true],
      ['1', false],
      ['1', false],
      ['0', true],
    ]);
    const exceptions = collector.exceptions();
    expect(exceptions.map((item) => item.parentId)).toEqual([attempts[2].id, attempts[3].id]);
    const [thrown] = exceptions[0].exceptions;
    expect(thrown.message).toContain('declined');
    if (options.flag || versions === 'newest') expect(thrown.typeName).toBe('RangeError');

    const runs = named(requests, 'process ticks');
    const traces = [callOf('schedule'), ...runs].map((item) => item.operationId);
    expect(new Set(traces).size).toBe(4);
    expect(runs[2].properties['_MS.links']).toContain(callOf('schedule').id);
    expect(named(calls, 'add ticks')).toHaveLength(1);

    // Without register, the commands that open and close a connection cannot be told apart.
    const orphans = new Set(names(calls.filter((item) => item.parentId === undefined)));
    if (!options.flag) for (const name of ['INFO', 'CLIENT', 'QUIT']) orphans.delete(name);
    expect([...orphans]).toEqual([]);
  });

  test("keeps the app's own telemetry working", async () => {
    const collector = await start(
      `const seen = [];
      const span = { setSpanOnContext: (context) => context, setAttribute() {}, setAttributes() {},
        addEvent: (name) => seen.push(name), recordException() {}, end() {} };
      const telemetryWith = (metadata) => ({
        tracer: { startSpan: (name) => (seen.push(name.split(' ')[0]), span) },
        contextManager: {
          active: () => ({}),
          with: (_, fn) => fn(),
          getMetadata: () => metadata,
          fromMetadata: (context, text) => (seen.push(text), context),
        },
      });
      for (const [name, metadata] of [['json', '{"own":1}'], ['opaque', 'own-1']]) {
        const telemetry = telemetryWith(metadata);
        const queue = queueOf(name, { telemetry });
        const worker = work(queue, async () => { throw new RangeError('declined'); }, { telemetry });
        const done = events.once(worker, 'failed');
        await inOperation(name, () => queue.add('a', {}));
        await done;
        await worker.close();
        client.trackEvent({ name, properties: { seen: seen.splice(0).join(' ') } });
      }`,
      { versions },
    );
    const [json, opaque] = collector.events().map((item) => item.properties.seen);
    expect(json).toMatch(/add .*\{"own":1,.* process fail job failed/);
    expect(opaque).toMatch(/add .*own-1 process fail job failed/);
    const [add] = named(collector.dependencies(), 'add json');
    expect(names(under(collector.requests(), add))).toEqual(['process json']);
    expect(named(collector.requests(), 'process opaque')).toMatchObject([{ success: false }]);
    expect(collector.exceptions()[0].exceptions[0].typeName).toBe('RangeError');
  });

  test('ends the trace of a job that keeps adding itself, and takes any metadata', async () => {
    const collector = await start(
      `const queue = queueOf('chain');
      const worker = work(queue, async ({ data: left }) => left > 1 && queue.add('next', left - 1));
      const done = times(105, worker, 'completed');
      await inOperation('start', () => queue.add('next', 102));
      await queue.addBulk(['{', '{"traceparent":{},"depth":"x"}', 'null'].map((metadata) =>
        ({ name: 'odd', data: 0, opts: { telemetry: { metadata } } })));
      await done;`,
      { versions },
    );
    const byTrace = new Map();
    for (const { operationId } of named(collector.requests(), 'process chain'))
      byTrace.set(operationId, (byTrace.get(operationId) ?? 0) + 1);
    expect([...byTrace.values()].sort((a, b) => a - b)).toEqual([1, 1, 1, 2, 100]);
  });
});

describe.runIf(hasRedis)('BullMQ', () => {
  const ONE_JOB = `
    const queue = queueOf('emails', more);
    const worker = work(queue, async () => {}, more);
    const done = events.once(worker, 'completed');
    await inOperation('add', () => queue.add('a', {}));
    const [job] = await done;
    client.trackEvent({ name: 'job', properties: { isTraced: Boolean(job.opts.telemetry) } });`;

  test('starts a trace for each run of a repeatable job of version 5', async () => {
    const collector = await start(
      `const queue = queueOf('ticks');
      const done = times(3, work(queue, async () => {}), 'completed');
      await inOperation('add', () => queue.add('tick', {}, { repeat: { every: 20, limit: 3 } }));
      await done;`,
      { versions: 'oldest' },
    );
    expect(new Set(collector.requests().map((item) => item.operationId)).size).toBe(4);
    expect(names(collector.dependencies())).toEqual(['add ticks']);
  });

  test.runIf(hasPostgres)('mutes the queries of the PostgreSQL backend', async () => {
    const schema = uniqueName();
    const connection = JSON.stringify({ ...POSTGRES, schema, migrate: true });
    const collector = await start(
      `bullmq.setDefaultBackendFactory(bullmq.createPostgresBackend);
      const more = { connection: ${connection}, prefix: undefined };
      ${ONE_JOB}
      for (const each of made.splice(0).reverse()) await each.close();
      const pool = new (require('pg').Pool)(${JSON.stringify(POSTGRES)});
      await inOperation('clean up', () => pool.query('DROP SCHEMA ${schema} CASCADE'));`,
      { commonjs: true },
    );
    const [add] = named(collector.dependencies(), 'add emails');
    expect(names(under(collector.requests(), add))).toEqual(['process emails']);
    expect(names(collector.dependencies())).toEqual([expect.stringMatching(/^DROP/), 'add emails']);
  });

  test('records each step once when the own telemetry reports through reqsight/otel', async () => {
    const api = JSON.stringify(createRequire(import.meta.url).resolve('@opentelemetry/api'));
    const collector = await start(
      `require('reqsight/otel').bridgeOpenTelemetry();
      const { context, propagation, trace } = require(${api});
      const startSpan = (name, given, parent) => {
        const span = trace.getTracer('own').startSpan('own ' + name.split(' ')[0], given, parent);
        return Object.assign(span, { setSpanOnContext: (outer) => trace.setSpan(outer, span) });
      };
      const more = { telemetry: { tracer: { startSpan }, contextManager: {
        active: () => context.active(),
        with: (inner, fn) => context.with(inner, fn),
        getMetadata: (inner) => {
          const carrier = {};
          propagation.inject(inner, carrier);
          return JSON.stringify(carrier);
        },
        fromMetadata: (outer, text) => propagation.extract(outer, JSON.parse(text)),
      } } };
      ${ONE_JOB}
      await worker.close();`,
      { commonjs: true },
    );
    const [operation, ...jobs] = collector.requests();
    const adds = under(collector.dependencies(), operation);
    expect(names(adds)).toEqual(['own add']);
    expect(jobs).toMatchObject([{ parentId: adds[0].id }]);
  });

  test('is left alone when disabled', async () => {
    const collector = await start(
      `reqsight.configure({ disabledIntegrations: ['bullmq', 'ioredis'] }); const more = {}; ${ONE_JOB}`,
      {},
    );
    expect(names([...collector.requests(), ...collector.dependencies()])).toEqual(['add']);
    expect(collector.events()[0].properties.isTraced).toBe('false');
  });

  test('reports to the given client, also under register', async () => {
    const collector = await start(
      `const own = reqsight.createClient({ roleName: 'jobs' });
      const more = { telemetry: forBullMq.createTelemetry({ client: own }) };
      ${ONE_JOB}
      await worker.close();
      await own.flush();`,
      {},
    );
    const own = collector.items.filter((item) => item.role === 'jobs' && !item.metrics);
    expect(names(own)).toEqual(['add emails', 'process emails']);
    expect(named(collector.items, 'process emails')).toHaveLength(1);
  });

  test('records a job that ends during a graceful shutdown', async () => {
    const collector = await start(
      `const queue = queueOf('emails');
      const closing = new Promise((resolve) => process.once('SIGTERM', resolve));
      const worker = work(queue, () => (process.kill(process.pid, 'SIGTERM'), closing));
      await inOperation('add', () => queue.add('a', {}));
      await closing;
      await worker.close();`,
      {},
    );
    expect(named(collector.requests(), 'process emails')).toMatchObject([{ success: true }]);
  });
});

test('createTelemetry() refuses a wrong option', () => {
  expect(() => createTelemetry({ client: {} })).toThrow(/options\.client/);
});
