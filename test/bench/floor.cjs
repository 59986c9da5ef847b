// Not a usable tracker: the least work that delivers the same items for this one app. It keeps a
// context, makes ids, reads the clock, passes the trace on, writes envelopes, compresses and sends.
// It reads no header, finds no route, sees no error, masks, escapes, counts and retries nothing.
const { AsyncLocalStorage } = require('node:async_hooks');
const { randomBytes } = require('node:crypto');
const { subscribe } = require('node:diagnostics_channel');
const { Agent, request } = require('node:https');
const { promisify } = require('node:util');
const gzip = promisify(require('node:zlib').gzip);

const BATCH_BYTES = 2 * 1024 * 1024;
const storage = new AsyncLocalStorage();
const agent = new Agent({ keepAlive: true });
const sends = new Set();
let url;
let batch = Buffer.allocUnsafe(BATCH_BYTES + 2048);
let size = 0;
let hex = '';
let used = 0;
let second;
let secondText;

function newId(length) {
  if (used + length > hex.length) [hex, used] = [randomBytes(2048).toString('hex'), 0];
  used += length;
  return hex.slice(used - length, used);
}

function send() {
  if (size === 0) return;
  const options = { method: 'POST', agent, headers: { 'content-encoding': 'gzip' } };
  const post = (body) =>
    new Promise((done) => request(url, options, (res) => res.resume().on('end', done)).end(body));
  const sending = gzip(batch.subarray(0, size), { level: 1, chunkSize: 128 * 1024 })
    .then(post)
    .then(() => sends.delete(sending));
  sends.add(sending);
  [batch, size] = [Buffer.allocUnsafe(batch.length), 0];
}

function record(type, { traceId, spanId }, fields) {
  const now = Date.now();
  if (second !== now - (now % 1000)) {
    second = now - (now % 1000);
    secondText = new Date(second).toISOString().slice(0, -4);
  }
  const line = `{"name":"Microsoft.ApplicationInsights.${type}","iKey":"1aa11111-bbbb-4ccc-8ddd-eeeeffff3333","tags":{"ai.internal.sdkVersion":"floor:1.0.0","ai.cloud.role":"orders","ai.cloud.roleInstance":"host","ai.operation.name":"GET /route/:id","ai.operation.id":"${traceId}","ai.operation.parentId":"${spanId}"},"time":"${secondText}${now - second}Z","data":{"baseType":"${type}Data","baseData":{"ver":2,${fields}}}}\n`;
  size += batch.latin1Write(line, size);
  if (size >= BATCH_BYTES) send();
}

const timed = (id, startedAt) =>
  `"id":"${id}","duration":"00:00:00.${Math.round((performance.now() - startedAt) * 1e4)}","success":true`;

function startCall(type, name, data, id = newId(16)) {
  const [context, startedAt] = [storage.getStore(), performance.now()];
  return (result) => {
    const call = `"name":"${name}","resultCode":"0","type":"${type}","target":"127.0.0.1","data":"${data}"`;
    record('RemoteDependency', context, `${timed(id, startedAt)},${call}`);
    return result;
  };
}

function trackRequest(req, res, next) {
  const [context, startedAt] = [{ traceId: newId(32), spanId: newId(16) }, performance.now()];
  const path = req.url;
  res.on('finish', () => {
    const fields = `"name":"GET /route/:id","responseCode":"200","url":"http://shop.example${path}"`;
    record('Request', context, `${timed(context.spanId, startedAt)},${fields}`);
  });
  storage.run(context, next);
}

function trackFetch() {
  const END = Symbol('end');
  subscribe('undici:request:create', ({ request }) => {
    const id = newId(16);
    request.addHeader('traceparent', `00-${storage.getStore().traceId}-${id}-01`);
    request[END] = startCall('Http', `GET ${request.path}`, request.origin + request.path, id);
  });
  subscribe('undici:request:trailers', ({ request }) => request[END]());
}

const INTEGRATIONS = {
  pg: (pool) => ({
    query: (sql, values) => pool.query(sql, values).then(startCall('postgresql', 'SELECT t', sql)),
  }),
  redis: (redis) => ({ get: (key) => redis.get(key).then(startCall('redis', 'GET', key)) }),
  pino: (options) => ({
    ...options,
    mixin() {
      const { traceId, spanId } = storage.getStore();
      return { trace_id: traceId, span_id: spanId };
    },
    hooks: {
      logMethod(args, method) {
        const fields = `"message":"${args[1]}","severityLevel":1,"properties":${JSON.stringify(args[0])}`;
        record('Message', storage.getStore(), fields);
        method.apply(this, args);
      },
    },
  }),
};

const ADAPTERS = {
  express: trackRequest,
  koa: ({ req, res }, next) => new Promise((done) => trackRequest(req, res, () => done(next()))),
  fastify: Object.assign(
    async (app) => {
      app.addHook('onRequest', ({ raw }, reply, next) => trackRequest(raw, reply.raw, next));
    },
    { [Symbol.for('skip-override')]: true },
  ),
};

module.exports = function floor(framework, endpoint) {
  url = endpoint;
  trackFetch();
  return {
    adapter: ADAPTERS[framework],
    integrate: (target, entry) => INTEGRATIONS[entry](target),
    flush() {
      send();
      return Promise.all(sends);
    },
  };
};
