// A mock of the Live Metrics service. official-sdk.test.js shows that Microsoft's SDK satisfies it.
import assert from 'node:assert/strict';
import { EventEmitter, once } from 'node:events';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { KEY } from '../support/collector.js';
import { listen } from '../support/servers.js';

const FAILED = [{ FieldName: 'Success', Predicate: 'Equal', Comparand: 'false' }];
const GROUPS = { Request: FAILED, Dependency: FAILED, Exception: [], Event: [], Trace: [] };

/** What the portal asks for until somebody edits a filter. */
export const DEFAULT_CONFIGURATION = {
  ETag: 'default',
  Metrics: [],
  DocumentStreams: [
    {
      Id: 'all-types-default',
      DocumentFilterGroups: Object.entries(GROUPS).map(([TelemetryType, Filters]) => ({
        TelemetryType,
        Filters: { Filters },
      })),
    },
  ],
  QuotaInfo: null,
};

/** Throws if a call breaks the protocol. */
function readCall({ method, url, headers }, body) {
  const [, name] = url.match(`/QuickPulseService\\.svc/(ping|post)\\?ikey=${KEY}$`) ?? [];
  assert.ok(name && method === 'POST', `${method} ${url} is no call`);
  assert.equal(headers['content-type'], 'application/json');
  const sentAt = headers['x-ms-qps-transmission-time'] / 10_000 - 62_135_596_800_000;
  assert.ok(Math.abs(sentAt - Date.now()) < 60_000, 'The transmission time is wrong');
  const parsed = JSON.parse(body);
  assert.equal(Array.isArray(parsed), name === 'post');
  const [point] = [parsed].flat();
  for (const key of ['Version', 'InvariantVersion', 'Instance', 'RoleName', 'MachineName'])
    assert.ok(point[key], `${key} is missing`);
  assert.match(point.StreamId, /^[\da-f]{32}$/);
  if (name === 'ping') assert.equal(headers['x-ms-qps-stream-id'], point.StreamId);
  const metrics = {};
  for (const { Name, Value, Weight } of point.Metrics ?? []) {
    assert.ok(Number.isFinite(Value) && Number.isInteger(Weight), `${Name} is not a number`);
    metrics[Name.replace('\\ApplicationInsights\\', '')] = { Value, Weight };
  }
  return { name, url, headers, body, point, metrics, documents: point.Documents ?? [] };
}

/**
 * Set `isSubscribed`, `configuration` or `replyHeaders` to steer it, or `respond(res)` to answer in
 * another way. A call that breaks the protocol fails the test.
 */
export async function startLiveService({ createServer, ...settings } = {}) {
  const arrivals = new EventEmitter();
  const faults = [];
  const answer = (call, res) => {
    const { isSubscribed, configuration } = service;
    res.writeHead(200, {
      'x-ms-qps-subscribed': String(isSubscribed),
      'x-ms-qps-configuration-etag': configuration.ETag,
      'x-ms-qps-service-polling-interval-hint': '250',
      ...service.replyHeaders,
    });
    const isNew = call.headers['x-ms-qps-configuration-etag'] !== configuration.ETag;
    res.end(isSubscribed && isNew ? JSON.stringify(configuration) : undefined);
  };
  const handler = async (req, res) => {
    const body = await text(req).catch(() => undefined);
    if (body === undefined) return;
    try {
      const call = readCall(req, body);
      service.calls.push(call);
      if (service.respond) service.respond(res);
      else answer(call, res);
    } catch (error) {
      faults.push(error);
      res.writeHead(400).end();
    }
    arrivals.emit('call');
  };
  const listening = await listen(createServer ? createServer(handler) : handler);
  onTestFinished(() => assert.deepEqual(faults, []));
  const service = {
    ...listening,
    url: createServer ? listening.url.replace('http:', 'https:') : listening.url,
    isSubscribed: false,
    configuration: DEFAULT_CONFIGURATION,
    ...settings,
    calls: [],
    /** Waits for a further `ping` or `post` for which `matches` holds. */
    async next(name, matches = () => true) {
      for (const seen = service.calls.length; faults.length === 0; await once(arrivals, 'call')) {
        const call = service.calls.slice(seen).find((call) => call.name === name && matches(call));
        if (call) return call;
      }
      throw faults[0];
    },
  };
  return service;
}

export const streamingTo = (collector, { url }) =>
  `${collector.connectionString};LiveEndpoint=${url}/`;
