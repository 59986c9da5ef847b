import { once } from 'node:events';
import http2 from 'node:http2';
import { currentOperation } from 'reqsight';
import { aiHandler } from 'reqsight/http';
import { expect, onTestFinished, test } from 'vitest';
import { call, traceIdOf, traceparentOf } from '../support/caller.js';
import { runScript } from '../support/child.js';
import { freePort, startUpstream } from '../support/servers.js';
import { startTracking } from '../support/tracking.js';

const { NGHTTP2_CANCEL, NGHTTP2_REFUSED_STREAM } = http2.constants;
const nothing = () => {};
const answer = (stream) => {
  stream.respond({ ':status': 200 });
  stream.end('ok');
};
const closed = (stream) =>
  new Promise((resolve) => stream.on('error', nothing).on('close', resolve));

/** The session connects before tracking starts, as one made at the top of an app does. */
async function start(onStream = answer, options = {}) {
  const received = [];
  const server = http2.createServer().on('stream', (stream, headers) => {
    received.push(headers);
    onStream(stream.on('error', nothing), headers);
  });
  const connection = once(server, 'connection');
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const host = `127.0.0.1:${server.address().port}`;
  const session = http2.connect(`http://${host}`).on('error', nothing);
  const [socket] = await connection;
  onTestFinished(() => {
    session.destroy();
    server.close();
  });
  return {
    ...(await startTracking({ outgoing: true, ...options })),
    session,
    socket,
    host,
    received,
  };
}

test('ten streams of one session each belong to their caller', async () => {
  const { client, session, host, received, settle, warnings } = await start();
  const headers = Object.freeze({ ':path': '/stock?token=hunter2' });
  const job = async (operation) => {
    const stream = session.request(headers).resume();
    const inListener = await new Promise((done) =>
      stream.on('end', () => done(currentOperation())),
    );
    expect(inListener).toBe(operation);
    return operation.spanId;
  };
  const parents = await Promise.all(
    Array.from({ length: 10 }, () => client.operation({ name: 'job' }, job)),
  );
  const calls = (await settle({ dependency: 10 })).dependencies();
  expect(calls.map((item) => item.parentId).sort()).toEqual(parents.sort());
  for (const item of calls) {
    expect(item).toMatchObject({
      name: 'GET /stock',
      type: 'Http',
      target: host,
      data: `http://${host}/stock?token=REDACTED`,
      resultCode: '200',
      success: true,
    });
    expect(received.map((sent) => sent.traceparent.slice(0, -3))).toContain(
      `00-${item.operationId}-${item.id}`,
    );
  }
  expect(warnings).toEqual([]);
});

const respond = (stream) => stream.respond({ ':status': 200 });
const failed = (failure, resultCode = '0') => ({
  resultCode,
  success: false,
  properties: { failure },
});
test.each([
  ['a body that is never read', answer, nothing, { resultCode: '200', success: true }],
  [
    'a 503 with no body',
    (stream) => stream.respond({ ':status': 503 }, { endStream: true }),
    nothing,
    { resultCode: '503', success: false },
  ],
  ['a refusal', (stream) => stream.close(NGHTTP2_REFUSED_STREAM), nothing, failed('error')],
  ["the callee's cancel", (stream) => stream.close(NGHTTP2_CANCEL), nothing, failed('error')],
  ['a close with no answer', (stream) => stream.close(), nothing, failed('error')],
  ['close()', nothing, (stream) => stream.close(NGHTTP2_CANCEL), failed('canceled')],
  ['destroy()', nothing, (stream) => stream.destroy(), failed('canceled')],
  ['a timeout', nothing, (stream) => stream.setTimeout(1, () => stream.close()), failed('timeout')],
  [
    'a canceled body',
    respond,
    (stream) => stream.on('response', () => stream.close(NGHTTP2_CANCEL)),
    { success: true, properties: { bodyCanceled: 'true' } },
  ],
  [
    'a lost connection',
    respond,
    (stream, socket) => stream.on('response', () => socket.destroy()),
    failed('error', '200'),
  ],
])('the result of %s', async (_, onStream, act, expected) => {
  const { session, socket, settle, warnings } = await start(onStream);
  act(session.request().on('error', nothing), socket);
  expect((await settle({ dependency: 1 })).dependencies()).toMatchObject([expected]);
  expect(warnings).toEqual([]);
});

test('a signal and a refused connection give their reasons', async () => {
  const { session, settle } = await start(nothing);
  await closed(session.request({}, { signal: AbortSignal.timeout(1) }));
  const url = `http://127.0.0.1:${await freePort()}`;
  await closed(http2.connect(url).on('error', nothing).request());
  expect((await settle()).dependencies().map((item) => item.properties)).toEqual([
    { failure: 'timeout', errorType: 'TimeoutError' },
    { failure: 'error', errorType: 'ECONNREFUSED' },
  ]);
});

test("the filters apply, and the app's own and sensitive headers are kept", async () => {
  const outgoing = { propagateTo: ['127.0.0.1'], record: ({ path }) => path !== '/health' };
  const { session, received, settle } = await start(answer, { outgoing });
  for (const headers of [
    { ':path': '/health' },
    { ':authority': 'Partner.example', pin: '7', [http2.sensitiveHeaders]: ['pin'] },
    { TraceParent: traceparentOf(1) },
  ])
    await closed(session.request(headers).resume());
  expect(received.map((sent) => sent.traceparent)).toEqual([
    expect.any(String),
    undefined,
    traceparentOf(1),
  ]);
  expect(received[1][http2.sensitiveHeaders]).toEqual(['pin']);
  expect((await settle()).dependencies()).toMatchObject([
    { target: 'partner.example' },
    { operationId: traceIdOf(1) },
  ]);
});

test("a proxy sends its own call as the parent, and not its caller's", async () => {
  const { client, session, received, settle } = await start();
  const proxy = ({ headers: { traceparent } }, res) => session.request({ traceparent }).pipe(res);
  const { url } = await startUpstream(aiHandler(proxy, { client }));
  await call(url, { headers: { traceparent: traceparentOf(1) } });
  const { id } = (await settle({ request: 1 })).dependencies().find((item) => item.parentId);
  expect(received[0].traceparent).toBe(`00-${traceIdOf(1)}-${id}-01`);
});

const isNode20 = process.version.startsWith('v20.');

test.skipIf(isNode20)('headers may be a list', async () => {
  const { session, received, settle } = await start();
  await closed(session.request([':path', '/list', 'tag', 'a', 'tag', 'b']).resume());
  expect(received).toMatchObject([{ tag: 'a, b', traceparent: expect.any(String) }]);
  expect((await settle()).dependencies()).toMatchObject([{ name: 'GET /list' }]);
});

test('node:http2 is left unloaded, and is tracked from its first call', async () => {
  const { host } = await start();
  const { stdout, stderr } = await runScript(
    `require('reqsight').configure({ outgoing: true });
    const telemetry = require('reqsight/testing').captureTelemetry();
    console.log(process.moduleLoadList.includes('NativeModule http2'));
    const session = require('node:http2').connect('http://${host}');
    session.request().resume().on('end', () => session.close());
    telemetry.waitFor('dependency').then(({ name }) => console.log(name));`,
    { commonjs: true },
  );
  expect({ stdout, stderr }).toEqual({ stdout: 'false\nGET /\n', stderr: '' });
});

test.skipIf(isNode20)('a call that undici makes over HTTP/2 is one item', async () => {
  const { host, received } = await start();
  const { stdout, stderr } = await runScript(
    `require('reqsight').configure({ outgoing: true });
    const telemetry = require('reqsight/testing').captureTelemetry();
    (async () => {
      for (const name of ['undici', 'undici8']) {
        const client = new (require(name).H2CClient)('http://${host}');
        await (await client.request({ method: 'GET', path: '/' + name })).body.text();
        await client.close();
      }
      console.log(telemetry.items('dependency').map(({ name }) => name).join());
    })();`,
    { commonjs: true },
  );
  expect({ stdout, stderr }).toEqual({ stdout: 'GET /undici,GET /undici8\n', stderr: '' });
  expect(received[1].traceparent).toHaveLength(55);
});
