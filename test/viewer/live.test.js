import { expect, test, vi } from 'vitest';
import { startScript } from '../support/child.js';
import { ETAG, metrics, point, postFiltered, requestDocument } from './data-points.js';
import { request } from './envelopes.js';
import { ask, startViewer, viewerWith } from './support.js';

const PATIENTLY = { timeout: 20_000 };
const sampleNames = async (viewer) => (await viewer.api('live')).samples.map(({ name }) => name);

test('the connection string sends live metrics to the viewer too', async () => {
  const { connectionString, url } = await startViewer();
  expect(connectionString.split(';')).toContain(`LiveEndpoint=${url}`);
});

test('a client is subscribed only while the live figures are read', async () => {
  const viewer = await startViewer();
  const subscribed = async (call, body) =>
    (await viewer.live(call, body)).headers['x-ms-qps-subscribed'];
  await viewer.api('status');
  expect(await viewer.live('ping', point())).toMatchObject({
    status: 200,
    headers: { 'x-ms-qps-subscribed': 'false', 'x-ms-qps-service-polling-interval-hint': '1000' },
  });
  await viewer.api('live');
  expect(await subscribed('ping', point())).toBe('true');
  await expect.poll(() => subscribed('post', [point()]), PATIENTLY).toBe('false');
});

test('a ping may name its sender in headers alone', async () => {
  const viewer = await startViewer();
  await viewer.live('ping', '', {
    'x-ms-qps-stream-id': 's',
    'x-ms-qps-machine-name': 'box',
    'x-ms-qps-invariant-version': '5',
  });
  expect((await viewer.api('live')).servers).toEqual([
    { streamId: 's', role: 'box', instance: 'box', protocolVersion: 5, errors: [] },
  ]);
});

test('servers of both versions add up, and a duration is weighted by its rate', async () => {
  const viewer = await startViewer();
  const current = metrics({
    'Requests/Sec': 30,
    'Requests Failed/Sec': 3,
    'Request Duration': 10,
    'Dependency Calls/Sec': 0,
    'Dependency Call Duration': 0,
    '\\Process\\Physical Bytes': 5e7,
    '\\Memory\\Committed Bytes': 9e9,
    '\\% Process\\Processor Time Normalized': 12,
  });
  const older = metrics({
    'Requests/Sec': 10,
    'Request Duration': 50,
    'Exceptions/Sec': null,
    '\\Memory\\Committed Bytes': 4e9,
    '\\Processor(_Total)\\% Processor Time': 7,
  });
  const legacy = { StreamId: 'old', RoleName: 'legacy', InvariantVersion: 1, Documents: null };
  // Each sends the ten seconds that it missed, so the two overlap however slow the machine is.
  await viewer.live('post', Array(10).fill(point({ Metrics: current })));
  await viewer.live('post', Array(10).fill(point({ ...legacy, Metrics: older })));
  const { buckets, services } = await viewer.api('live');
  expect(buckets[0]).toEqual({});
  expect(buckets).toContainEqual({
    requests: 40,
    failedRequests: 3,
    requestDuration: 20,
    dependencies: 0,
    cpu: 12,
    memory: 4e9,
  });
  expect(services[0].buckets).toContainEqual({ cpu: 12, memory: 5e7 });
  const narrowed = await viewer.api('live?role=legacy');
  expect(narrowed.services).toMatchObject([{ role: 'legacy' }]);
  expect(Math.max(...narrowed.buckets.map(({ requests = 0 }) => requests))).toBe(10);
});

test('two posts that arrive together are both charted', async () => {
  const viewer = await startViewer();
  for (const rate of [1, 2]) {
    await viewer.live('post', [point({ Metrics: metrics({ 'Requests/Sec': rate }) })]);
  }
  const rates = async () => (await viewer.api('live')).buckets.map(({ requests }) => requests);
  await expect.poll(rates, PATIENTLY).toEqual(expect.arrayContaining([1, 2]));
});

test('documents become samples, which know whether their trace has arrived', async () => {
  const viewer = await viewerWith([request({ trace: 'here' })]);
  await postFiltered(viewer, {
    Documents: [
      { DocumentType: 'Unknown' },
      { DocumentType: 'Trace', Message: 'Low stock', SeverityLevel: 'Warning' },
      { DocumentType: 'Exception', ExceptionType: 'RangeError', ExceptionMessage: 'No shelf' },
      { DocumentType: 'RemoteDependency', Name: 'GET', Duration: 'PT1M1.5S', OperationId: 'gone' },
      requestDocument('GET /', { OperationId: 'here', Properties: [{ key: 'a', value: 1 }] }),
    ],
  });
  expect((await viewer.api('live')).samples).toMatchObject([
    { kind: 'request', role: 'shop', duration: 250, properties: { a: '1' }, hasTrace: true },
    { kind: 'dependency', duration: 61_500, traceId: 'gone', hasTrace: false },
    { kind: 'exception', name: 'RangeError: No shelf', failed: true },
    { kind: 'log', name: 'Low stock', severity: 'warning', failed: false },
  ]);
  await ask(`${viewer.url}/api/items`, { method: 'DELETE' });
  expect(await sampleNames(viewer)).toEqual([]);
});

test('a filter reaches clients as a new configuration', async () => {
  const viewer = await startViewer();
  const first = await viewer.live('ping', point());
  const failed = { FieldName: 'Success', Predicate: 'Equal', Comparand: 'false' };
  expect(first.json.DocumentStreams[0].DocumentFilterGroups).toMatchObject([
    { TelemetryType: 'Request', Filters: { Filters: [failed] } },
    { TelemetryType: 'Dependency', Filters: { Filters: [failed] } },
    ...['Exception', 'Trace', 'Event'].map((TelemetryType) => ({
      TelemetryType,
      Filters: { Filters: [] },
    })),
  ]);

  const filter = { kind: 'dependency', field: 'Duration', predicate: 'LessThan', value: '61.25 s' };
  expect((await viewer.setFilter(filter)).status).toBe(204);
  const { json, headers } = await viewer.live('post', [point()], { [ETAG]: first.json.ETag });
  const group = {
    Filters: [{ FieldName: 'Duration', Predicate: 'LessThan', Comparand: '0.0:1:1.25' }],
  };
  expect(json).toMatchObject({
    ETag: headers[ETAG],
    Metrics: [{ TelemetryType: 'Dependency', FilterGroups: [group], Projection: 'Count()' }],
    DocumentStreams: [{ DocumentFilterGroups: [{ TelemetryType: 'Dependency', Filters: group }] }],
  });
  expect(json.ETag).not.toBe(first.json.ETag);

  await ask(`${viewer.url}/api/live/filter`, { method: 'DELETE' });
  expect((await viewer.live('ping', point())).json.DocumentStreams).toEqual(
    first.json.DocumentStreams,
  );
});

test('from a client without the filter, only documents that must match are kept', async () => {
  const viewer = await startViewer();
  const Documents = [
    requestDocument('fine', { Success: true }),
    requestDocument('broken', { Success: false }),
    { DocumentType: 'Event', Name: 'click' },
  ];
  const keptOfAll = async () => {
    await viewer.live('post', [point({ InvariantVersion: 1, Documents })]);
    return sampleNames(viewer);
  };
  expect(await keptOfAll()).toEqual(['click', 'broken']);
  await viewer.setFilter({ kind: 'request' });
  expect(await keptOfAll()).toEqual(['broken', 'fine']);
  await viewer.setFilter({ kind: 'request', field: 'Name', predicate: 'Equal', value: 'other' });
  expect(await keptOfAll()).toEqual([]);
});

test('a configuration error stays until the filter changes', async () => {
  const viewer = await startViewer();
  const errors = async () => (await viewer.api('live')).servers[0].errors;
  const faulty = { CollectionConfigurationErrors: [{ Message: 'No such field' }] };
  const { json } = await postFiltered(viewer, faulty);
  await postFiltered(viewer, {});
  expect(await errors()).toEqual(['No such field']);
  await viewer.setFilter({ kind: 'log' });
  await viewer.live('post', [point(faulty)], { [ETAG]: json.ETag });
  expect(await errors()).toEqual([]);
});

test('a bad filter is refused with the fix, and the last one stays', async () => {
  const viewer = await startViewer();
  await viewer.setFilter({ kind: 'log' });
  const slow = { kind: 'request', field: 'Duration', predicate: 'GreaterThan', value: '1s' };
  for (const [filter, status, message] of [
    [undefined, 400, 'The body is not JSON'],
    [null, 400, 'pass an object'],
    [{ kind: 'metric' }, 400, 'kind is "metric"; pass one of request,'],
    [{ kind: 'log', text: 'a' }, 400, 'pass only kind, field, predicate and value'],
    [{ kind: 'log', field: 'Message' }, 400, 'predicate is missing'],
    [{ ...slow, value: ' ' }, 400, 'pass text of 1 to 256 characters'],
    [{ ...slow, value: 'soon' }, 400, 'value is "soon"; pass a duration such as 250ms'],
    [{ ...slow, value: '1'.repeat(5000) }, 413, 'over 4096 bytes'],
  ]) {
    const json = { error: expect.stringContaining(message) };
    expect(await viewer.setFilter(filter)).toMatchObject({ status, json });
  }
  expect((await viewer.api('live')).filter).toEqual({ kind: 'log' });
});

test('a bad call is refused with the cause, and nothing of it is kept', async () => {
  const viewer = await startViewer();
  for (const [body, status, message] of [
    ['', 400, 'no data points'],
    ['[{"StreamId":', 400, 'is not valid JSON'],
    [`{"a":${'['.repeat(100_000)}`, 400, 'nested more than 32 levels'],
    [[point(), {}], 400, 'StreamId is missing'],
    [[point({ Metrics: {} })], 400, 'Metrics is not a list of objects'],
    [[point({ Documents: [null] })], 400, 'Documents is not a list of objects'],
    [Array(61).fill(point()), 413, 'over 60 data points'],
    [' '.repeat(8 * 2 ** 20 + 1), 413, 'over 8 MiB'],
  ]) {
    const json = { Message: expect.stringContaining(message) };
    expect(await viewer.live('post', body)).toMatchObject({ status, json });
  }
  expect((await ask(`${viewer.url}/QuickPulseService.svc/ping`)).status).toBe(405);
  expect((await viewer.api('live')).servers).toEqual([]);
  expect((await viewer.stop()).stderr).toBe('');
});

test('servers, samples and their text are bounded', async () => {
  const viewer = await startViewer();
  const long = 'x'.repeat(5000);
  const Properties = Array.from({ length: 50 }, (_, n) => ({ key: `k${n}`, value: long }));
  const many = Array.from({ length: 150 }, (_, n) => requestDocument(`r${n}`));
  await postFiltered(viewer, { Documents: many });
  await postFiltered(viewer, { Documents: [requestDocument(long, { Properties })] });
  const { samples } = await viewer.api('live');
  expect([samples.length, samples[0].name.length, samples[99].name]).toEqual([100, 300, 'r51']);
  expect(Object.values(samples[0].properties).map(({ length }) => length)).toEqual(
    Array(20).fill(2048),
  );

  for (let n = 2; n <= 100; n++) await viewer.live('ping', point({ StreamId: `stream-${n}` }));
  expect((await viewer.live('ping', point({ StreamId: 'one more' }))).status).toBe(429);
  expect((await viewer.live('ping', point({ StreamId: 'stream-100' }))).status).toBe(200);
});

test('other sites can neither send live metrics, subscribe, nor set the filter', async () => {
  const viewer = await startViewer();
  for (const headers of [{ host: 'shop.example' }, { origin: 'https://shop.example' }]) {
    expect((await viewer.live('post', [point()], headers)).status).toBe(403);
  }
  for (const headers of [{ origin: 'http://localhost:5173' }, { 'sec-fetch-site': 'cross-site' }]) {
    expect((await ask(`${viewer.url}/api/live`, { headers })).status).toBe(403);
    expect((await viewer.setFilter({ kind: 'log' }, headers)).status).toBe(403);
  }
  const { headers, json } = await viewer.live('ping', point());
  expect([headers['x-ms-qps-subscribed'], json.Metrics]).toEqual(['false', []]);
});

test("reqsight's client applies a filter, and reports one that it cannot", async () => {
  const viewer = await startViewer();
  const slow = { kind: 'dependency', field: 'Duration', predicate: 'GreaterThan', value: '200ms' };
  await viewer.setFilter(slow);
  const app = `
    import { getClient } from 'reqsight';
    setInterval(() => {
      for (const duration of [150, 250]) getClient().trackDependency({ name: 'took ' + duration, duration });
    }, 100);
  `;
  const env = {
    APPLICATIONINSIGHTS_CONNECTION_STRING: viewer.connectionString,
    REQSIGHT_LIVE_METRICS: 'true',
  };
  startScript(app, { env });
  await vi.waitFor(async () => {
    const { servers, samples } = await viewer.api('live');
    expect(servers[0].latest.matches).toBeGreaterThan(0);
    expect(new Set(samples.map(({ name }) => name))).toEqual(new Set(['took 250']));
  }, PATIENTLY);

  await viewer.setFilter({ ...slow, field: 'Colour' });
  const errors = async () => (await viewer.api('live')).servers[0].errors;
  await expect.poll(errors, PATIENTLY).toEqual([expect.stringContaining('"Colour"')]);
}, 60_000);
