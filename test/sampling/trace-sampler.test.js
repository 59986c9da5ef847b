import { createRequire } from 'node:module';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { ROOT } from '../../scripts/paths.js';
import { installPeers } from '../bench/install.js';
import { setEnvironment } from '../support/default-client.js';
import { startTracking } from '../support/tracking.js';
import { headersOf, rates, seededId } from './support.js';

beforeAll(installPeers, 300_000);

const peer = createRequire(join(ROOT, 'test/bench/package.json'));

function start(sampler, arg, options) {
  setEnvironment({ OTEL_TRACES_SAMPLER: sampler, OTEL_TRACES_SAMPLER_ARG: arg });
  return startTracking(options);
}

/** Runs a job with one step, and returns whether the flag that it passes on is set. */
const runJob = (client, options) =>
  client.operation({ name: 'job', ...options }, () =>
    client.operation({ name: 'step' }, (step) => /[13]$/.test(step.traceHeaders().traceparent)),
  );

const idsOf = (items) => items.map(({ operationId }) => operationId);

test.each([
  ['always_on', (sdk) => new sdk.AlwaysOnSampler()],
  ['always_off', (sdk) => new sdk.AlwaysOffSampler()],
  ['traceidratio', (sdk) => new sdk.TraceIdRatioBasedSampler(0.25)],
])("%s and its parent-based form keep what OpenTelemetry's keep", async (name, create) => {
  const [api, sdk] = [peer('@opentelemetry/api'), peer('@opentelemetry/sdk-trace-base')];
  const root = create(sdk);
  for (const [variable, official] of [
    [name, root],
    [`parentbased_${name}`, new sdk.ParentBasedSampler({ root })],
  ]) {
    const { client, settle, warnings } = await start(variable, '0.25');
    const kept = [];
    for (let n = 0; n < 150; n++) {
      const [traceId, traceFlags] = [seededId(n), [undefined, 0, 1][n % 3]];
      const isRoot = traceFlags === undefined;
      const caller = { traceId, spanId: 'b7ad6b7169203331', traceFlags, isRemote: true };
      const context = api.trace.setSpanContext(api.ROOT_CONTEXT, isRoot ? {} : caller);
      const { decision } = official.shouldSample(context, traceId);
      const isKept = decision === sdk.SamplingDecision.RECORD_AND_SAMPLED;
      const parent = isRoot ? undefined : headersOf(traceId, `0${traceFlags}`);
      expect(runJob(client, { operationId: traceId, parent })).toBe(isKept);
      if (isKept) kept.push(traceId);
    }
    const collector = await settle();
    expect(idsOf(collector.requests())).toEqual(kept);
    expect(idsOf(collector.dependencies())).toEqual(kept);
    expect(client.stats().dropped.sampled ?? 0).toBe(2 * (150 - kept.length));
    expect(warnings).toEqual([]);
  }
});

test('a span has the ratio as its rate, unless the caller decided', async () => {
  const { client, settle } = await start('"ParentBased_Trace_Id_Ratio"', ' 0.5 ');
  const traceId = '1'.padStart(32, '0');
  client.operation({ name: 'root', operationId: traceId }, () => {});
  client.operation({ name: 'called', parent: headersOf(traceId) }, () => {});
  expect(rates((await settle()).requests())).toEqual(['called@100', 'root@50']);
});

test('a caller that sends no decision leaves it to the ratio', async () => {
  const legacy = await start('parentbased_always_off');
  for (const root of [seededId(1), 'b7ad6b7169203331']) {
    expect(runJob(legacy.client, { parent: { 'request-id': root } })).toBe(false);
  }
  setEnvironment({ OTEL_PROPAGATORS: 'b3,tracecontext' });
  const { client } = await startTracking();
  const b3 = `${seededId(1)}-b7ad6b7169203331`;
  expect([b3, `${b3}-1`].map((b3) => runJob(client, { parent: { b3 } }))).toEqual([false, true]);
});

test('always_off drops even the spans that fail, and keeps all other items', async () => {
  const { client, settle } = await start('always_off');
  client.trackDependency({ name: 'alone' });
  const job = () => {
    client.trackTrace({ message: 'log' });
    client.trackEvent({ name: 'event' });
    throw new Error('failure');
  };
  expect(() => client.operation({ name: 'job' }, job)).toThrow('failure');
  expect(rates((await settle()).items)).toEqual(['event@100', 'failure@100', 'log@100']);
});

test("Microsoft's fixed percentage keeps what the percent option keeps", async () => {
  const kept = [];
  for (const options of [undefined, { sampling: { percent: 25 } }]) {
    const { client, settle } = await start('microsoft.fixed_percentage', '0.25', options);
    for (let n = 0; n < 100; n++) runJob(client, { operationId: seededId(n) });
    kept.push((await settle()).requests());
  }
  expect(idsOf(kept[0])).toEqual(idsOf(kept[1]));
  expect(new Set(rates(kept[0]))).toEqual(new Set(['job@25']));
});

test("Microsoft's rate limit thins a burst", async () => {
  const { client, settle, warnings } = await start('microsoft.rate_limited', '2');
  for (let n = 0; n < 2000; n++) runJob(client, { operationId: seededId(n) });
  expect((await settle()).requests().length).toBeLessThan(500);
  expect(warnings).toEqual([]);
});

test('the sampling option wins, also when it is set later', async () => {
  const { client: configured } = await start('always_off', undefined, { sampling: false });
  const { client: updated } = await startTracking();
  expect([runJob(configured), runJob(updated)]).toEqual([true, false]);
  updated.update({ sampling: { percent: 100 } });
  expect(runJob(updated)).toBe(true);
});

test.each([
  ['jaeger_remote', '0', /OTEL_TRACES_SAMPLER is "jaeger_remote"/],
  ...['10', '-1', '10%', '0,1'].map((arg) => ['traceidratio', arg, /SAMPLER_ARG is .* 0 to 1/]),
])('%s with %s warns once, and keeps everything', async (sampler, arg, words) => {
  const { client, settle, warnings } = await start(sampler, arg);
  runJob(client);
  expect(rates((await settle()).items)).toEqual(['job@100', 'step@100']);
  expect(warnings).toEqual([expect.stringMatching(words)]);
});
