import assert from 'node:assert/strict';
import { test } from 'node:test';
import { type ContextFields, configure, currentOperation, getClient, withScope } from 'reqsight';
import { captureTelemetry } from 'reqsight/testing';
import { assertHas, capturedClient, SPAN_ID, startSink, TRACE_ID, TRACEPARENT } from './support.js';

const context: ContextFields = {
  userId: 'u',
  authenticatedUserId: 'a',
  accountId: 'c',
  sessionId: 's',
  sessionIsFirst: 'true',
  deviceId: 'd',
  deviceLocale: 'en',
  deviceModel: 'm',
  deviceOemName: 'o',
  deviceOsVersion: '1',
  deviceType: 'PC',
  ip: '192.0.2.1',
  country: 'NO',
  province: 'p',
  city: 'Oslo',
  roleName: 'r',
  roleInstance: 'i',
  roleVersion: '2',
  cloudLocation: 'l',
  appVersion: '3',
  syntheticSource: 'bot',
  correlationVector: 'v',
  nodeName: 'n',
};

test('the default client, and its capture', async () => {
  assert.equal(configure({ commonProperties: { ring: 1 } }), getClient());
  const captured = captureTelemetry();
  const paid = captured.waitFor('event', { where: ({ name }) => name === 'paid', timeoutMs: 5000 });
  getClient().trackEvent({ name: 'seen' });
  withScope({ a: 1 }, () =>
    getClient().withScope({ b: 2 }, () => getClient().trackEvent({ name: 'paid' })),
  );
  assertHas(await paid, { name: 'paid', properties: { ring: 1, a: 1, b: 2 } });
  assert.equal(captured.items().length, 2);
  captured.clear();
  assert.deepEqual(captured.items('event'), []);
  captured.stop();
  captured[Symbol.dispose]();
});

test('each track method', () => {
  const seen: unknown[] = [];
  const { client, captured } = capturedClient({
    hooks: [(_, { contextObjects }) => void seen.push(contextObjects?.order)],
  });
  const common = { time: Date.now() - 1000, properties: { tenant: 'acme' }, context };
  const timed = { ...common, name: 'step', id: SPAN_ID, duration: 5, measurements: { rows: 2 } };
  const metric = { name: 'm', namespace: 'n', value: 6, count: 2, min: 1, max: 5, stdDev: 2 };
  const request = { ...timed, url: 'http://shop.example/a', source: 'web', success: true };
  const dependency = { ...timed, target: 'db', data: 'SELECT 1', success: false };
  const availability = { ...timed, success: true, runLocation: 'north', message: 'up' };
  const pageView = { ...timed, url: 'http://shop.example/a', referrerUri: 'http://shop.example/' };

  client.trackEvent({
    name: 'paid',
    time: new Date(common.time),
    tagOverrides: { 'ai.operation.id': TRACE_ID },
    contextObjects: { order: 7 },
  });
  client.trackTrace({ ...common, message: 'low', severity: 2 });
  client.trackException({ ...common, exception: new RangeError('no'), severity: 'critical' });
  client.trackMetric({ ...common, ...metric });
  const ids: (string | undefined)[] = [
    client.trackRequest({ ...request, resultCode: 404 }),
    client.trackDependency({ ...dependency, dependencyTypeName: 'SQL', resultCode: '0' }),
    client.trackAvailability(availability),
    client.trackPageView(pageView),
    client.track({ kind: 'request', ...timed }),
  ];

  assert.deepEqual(ids, Array(5).fill(SPAN_ID));
  assert.equal(seen[0], 7);
  assertHas(captured.items(), [
    { kind: 'event', name: 'paid', time: common.time, traceId: TRACE_ID },
    { kind: 'trace', ...common, message: 'low', severity: 'warning', sampleRate: 100 },
    {
      kind: 'exception',
      severity: 'critical',
      exceptions: [{ typeName: 'RangeError', message: 'no' }],
    },
    { kind: 'metric', ...metric },
    { kind: 'request', ...request, resultCode: '404' },
    { kind: 'dependency', ...dependency, type: 'SQL', resultCode: '0' },
    { kind: 'availability', ...availability },
    { kind: 'pageView', ...pageView },
    { kind: 'request', ...timed },
  ]);
});

test('operation()', async () => {
  const { client, captured } = capturedClient();
  const link = { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16) };
  const parent = { traceparent: TRACEPARENT };
  const answer: number = await client.operation(
    {
      name: 'job',
      kind: 'consumer',
      parent,
      links: [link],
      properties: { a: 1 },
      context: { city: 'Oslo' },
    },
    async (job) => {
      assertHas(job, { name: 'job', traceId: TRACE_ID, parentId: SPAN_ID });
      assert.equal(currentOperation()?.spanId, job.spanId);
      assert.match(job.traceHeaders().traceparent, RegExp(`^00-${TRACE_ID}-${job.spanId}-`));
      assert.equal(job.traceEnv().TRACEPARENT, job.traceHeaders().traceparent);
      job.setName('import');
      job.setProperty('b', 2);
      job.setProperties({ c: 3 });
      job.setMeasurement('rows', 4);
      job.setUser('signed-in');
      job.setUser({ id: 'u', authenticatedId: 'a', accountId: 'c' });
      job.setContext({ sessionId: 's' });
      job.setResult({ success: false, resultCode: 7 });
      return client.operation({ name: 'step' }, () => 42);
    },
  );
  assert.equal(answer, 42);
  const request = await captured.waitFor('request');
  assertHas(request, {
    name: 'import',
    operationKind: 'consumer',
    success: false,
    resultCode: '7',
    links: [link],
    properties: { a: 1, b: 2, c: 3 },
    measurements: { rows: 4 },
    context: {
      city: 'Oslo',
      userId: 'u',
      authenticatedUserId: 'a',
      accountId: 'c',
      sessionId: 's',
    },
  });
  assertHas(captured.items('dependency'), [{ name: 'step', parentId: request.id }]);
});

test('startOperation()', () => {
  const { client, captured } = capturedClient();
  const operationId = '0af76519-16cd-43dd-8448-eb211c80319c';
  const first = client.startOperation({ name: 'first', operationId });
  assert.equal(first.run(currentOperation)?.traceId, TRACE_ID);
  first.fail(new Error('no'));
  first.end({ resultCode: 9 });
  client.startOperation({ name: 'second' })[Symbol.dispose]();
  assertHas(captured.items('request'), [
    { name: 'first', success: false, resultCode: '9' },
    { name: 'second', success: true },
  ]);
  assert.equal(captured.items('exception').length, 1);
});

test('instruments', async () => {
  const metrics = { standard: false, process: false, intervalMs: 60_000, maxSeries: 10 };
  const { client, captured } = capturedClient({ metrics });
  client.counter('orders', { description: 'Orders', unit: '1' }).add(2, { shop: 'a' });
  client.histogram('size', { description: 'Size', unit: 'By', buckets: [10] }).record(3, { n: 1 });
  client.gauge('depth', { description: 'Depth', unit: '1' }).set(4, { open: true });
  await client.flush();
  assertHas(Object.fromEntries(captured.items('metric').map((item) => [item.name, item])), {
    orders: { value: 2, properties: { shop: 'a' }, aggregation: { description: 'Orders' } },
    size: { value: 3, aggregation: { unit: 'By', buckets: { bounds: [10], counts: [1, 0] } } },
    depth: { value: 4, aggregation: { instrument: 'gauge' } },
  });
});

test('hooks, masking, the console and diagnostics', async () => {
  const warnings: string[] = [];
  const { client, captured } = capturedClient({
    hooks: [(item) => item.kind !== 'event'],
    maskUrlSecrets: ['coupon'],
    captureConsole: true,
    diagnostics: { warn: (message) => warnings.push(message) },
  });
  client.trackEvent({ name: 'dropped' });
  client.trackRequest({ name: 'r', url: 'http://shop.example/?coupon=hidden&page=2' });
  console.info('printed');
  // @ts-expect-error
  client.trackTrace({});
  assertHas(captured.items(), [{ kind: 'request' }, { kind: 'trace', message: 'printed' }]);
  assert.doesNotMatch(captured.items('request')[0].url ?? 'hidden', /hidden/);
  assert.match(warnings.join(), /message/);
  await client.close();
});

test('sampling, log levels and update()', () => {
  const rule = { percent: 0, keepFailures: false, keepSlowerThanMs: 60_000 };
  const routes = { kept: 100, 'other*': rule };
  const { client, captured } = capturedClient({
    sampling: { ...rule, maxPerSecond: 1000, routes, kinds: { event: 0 } },
    logLevels: { default: 'warn', orders: 'debug' },
    enabled: true,
  });
  for (const name of ['kept', 'other job', 'job']) client.operation({ name }, () => {});
  client.trackEvent({ name: 'sampled out' });
  const decision = client.explainLogLevel('orders.db', 'debug');
  assertHas(decision, { forwarded: true, rule: 'orders', minimum: 'debug' });
  assert.equal(typeof decision.explanation, 'string');

  client.update({ sampling: false, logLevels: 50, commonProperties: { ring: 2 } });
  client.trackEvent({ name: 'after' });
  client.update({ enabled: false });
  client.trackEvent({ name: 'off' });
  assert.equal(client.explainLogLevel('orders', 40).forwarded, false);
  assertHas(captured.items(), [{ name: 'kept' }, { name: 'after', properties: { ring: 2 } }]);
});

test('outgoing calls', async () => {
  const sink = await startSink();
  const { client, captured } = capturedClient({
    headerFormat: 'w3c',
    outgoing: { propagateTo: ['127.0.0.1', /^localhost$/], record: ({ path }) => path === '/a' },
  });
  await client.operation({ name: 'job', parent: { traceparent: TRACEPARENT } }, async () => {
    for (const path of ['/b', '/a']) await (await fetch(sink.url + path)).text();
  });
  const call = await captured.waitFor('dependency');
  assertHas(captured.items('dependency'), [{ name: 'GET /a', resultCode: '200', success: true }]);
  assertHas(sink.requests[1].headers, {
    traceparent: `00-${TRACE_ID}-${call.id}-01`,
    'request-id': undefined,
  });
});
