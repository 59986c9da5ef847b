// Counts the requests, dependencies and log lines that each contender delivers, and plays the upstream.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import protobuf from 'protobufjs/minimal.js';

const fixture = (name) => readFileSync(new URL(`../delivery/fixtures/${name}`, import.meta.url));
const counts = new Map();

function occurrences(bytes, text) {
  let count = 0;
  for (let at = bytes.indexOf(text); at >= 0; at = bytes.indexOf(text, at + 1)) count++;
  return count;
}

/** The messages at the end of a path of field numbers. */
function countMessages(bytes, [field, ...below]) {
  if (field === undefined) return 1;
  const reader = protobuf.Reader.create(bytes);
  let count = 0;
  while (reader.pos < reader.len) {
    const tag = reader.uint32();
    if (tag >>> 3 === field) count += countMessages(reader.bytes(), below);
    else reader.skipType(tag & 7);
  }
  return count;
}

/** The header of each list of spans or logs says how many it holds. */
function countSentryItems(envelope) {
  const headers = String(envelope).matchAll(/^\{"type":"(?:span|log)","item_count":(\d+)/gm);
  return [...headers].reduce((sum, [, count]) => sum + Number(count), 0);
}

function countItems(path, bytes) {
  if (/\/v1\/(?:traces|logs)$/.test(path)) return countMessages(bytes, [1, 2, 2]);
  if (path.includes('/envelope/')) return countSentryItems(bytes);
  const types = ['"RequestData"', '"RemoteDependencyData"', '"MessageData"'];
  return types.reduce((sum, type) => sum + occurrences(bytes, type), 0);
}

const slow = { FieldName: 'Duration', Predicate: 'GreaterThan', Comparand: '0.0:0:0.2' };
const failed = { FieldName: 'Success', Predicate: 'Equal', Comparand: 'false' };
/** The portal's default documents of failed calls, and one chart that its user has added. */
const LIVE_CONFIGURATION = JSON.stringify({
  Metrics: [
    {
      Id: 'slow',
      TelemetryType: 'Request',
      FilterGroups: [{ Filters: [slow] }],
      Projection: 'Duration',
      Aggregation: 'Avg',
    },
  ],
  DocumentStreams: [
    {
      Id: 'all-types-default',
      DocumentFilterGroups: ['Request', 'Dependency'].map((TelemetryType) => ({
        TelemetryType,
        Filters: { Filters: [failed] },
      })),
    },
  ],
});
const watched = new Set();

function answerAsWatched(name, { headers }, res) {
  const isConfigured = headers['x-ms-qps-configuration-etag'] === '1';
  if (isConfigured) watched.add(name);
  res.writeHead(200, { 'x-ms-qps-subscribed': 'true', 'x-ms-qps-configuration-etag': '1' });
  res.end(isConfigured ? undefined : LIVE_CONFIGURATION);
}

const tls = { key: fixture('test-only.key'), cert: fixture('test-only.crt') };
const sink = https.createServer(tls, async (req, res) => {
  const body = await buffer(req).catch(() => Buffer.alloc(0));
  const bytes = req.headers['content-encoding'] === 'gzip' && body.length ? gunzipSync(body) : body;
  const name = req.url.split('/')[1];
  if (name.startsWith('down')) return res.writeHead(503).end();
  if (req.url.includes('/QuickPulseService.svc/')) return answerAsWatched(name, req, res);
  const count = countItems(req.url, bytes);
  counts.set(name, (counts.get(name) ?? 0) + count);
  if (req.url.includes('/v1/')) return res.end();
  res.setHeader('content-type', 'application/json');
  res.end(JSON.stringify({ itemsReceived: count, itemsAccepted: count, errors: [] }));
});
const upstream = http.createServer((_req, res) => res.end('{"inStock":true}'));

for (const server of [sink, upstream]) {
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');
}
process.on('disconnect', () => process.exit());
process.on('message', ({ name }) =>
  process.send({ count: counts.get(name) ?? 0, isWatched: watched.has(name) }),
);
process.send({
  SINK: `https://127.0.0.1:${sink.address().port}`,
  UPSTREAM: `http://127.0.0.1:${upstream.address().port}`,
});
