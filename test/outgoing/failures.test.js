import { once } from 'node:events';
import http from 'node:http';
import axios from 'axios';
import got from 'got';
import * as undici from 'undici';
import { describe, expect, test } from 'vitest';
import { freePort, signal, startUpstream } from '../support/servers.js';
import { startTracking } from '../support/tracking.js';
import { bodyOf, CALLERS } from './callers.js';

const errorOf = (promise) => promise.then(expect.unreachable, (error) => error);
const neverAnswer = () => {};
const stallMidBody = (_req, res) => res.writeHead(200, { 'content-length': 100 }).write('part');

/** Runs `fail` untracked and tracked. The errors must match; returns the one item, in short. */
async function outcomeOf(fail) {
  const untracked = await errorOf(fail());
  const { settle, warnings } = await startTracking({ outgoing: true });
  const tracked = await errorOf(fail());
  expect([tracked.name, tracked.code]).toEqual([untracked.name, untracked.code]);
  const items = (await settle({ dependency: 1 })).dependencies();
  expect(items).toMatchObject([{ success: false }]);
  expect(warnings).toEqual([]);
  return { resultCode: items[0].resultCode, ...items[0].properties };
}

describe.each(CALLERS)('with $name', ({ get }) => {
  test.each([
    ['no reason', undefined],
    ['an error as its reason', new Error('the user left')],
  ])('an abort with %s is a cancel', async (_, reason) => {
    let controller;
    const { url } = await startUpstream(() => controller.abort(reason));
    const outcome = await outcomeOf(() => {
      controller = new AbortController();
      return get(url, { signal: controller.signal });
    });
    expect(outcome).toMatchObject({ resultCode: '0', failure: 'canceled' });
  });

  test('a refused connection is an error', async () => {
    const url = `http://127.0.0.1:${await freePort()}`;
    const expected = { resultCode: '0', failure: 'error', errorType: 'ECONNREFUSED' };
    expect(await outcomeOf(() => get(url))).toEqual(expected);
  });

  test('a connection lost before the response is an error', async () => {
    const { url } = await startUpstream((req) => req.socket.destroy());
    expect(await outcomeOf(() => get(url))).toMatchObject({ resultCode: '0', failure: 'error' });
  });

  test('a connection lost in mid-body is an error with the status that came', async () => {
    const { url } = await startUpstream((req, res) => {
      res.writeHead(200, { 'content-length': 100 }).write('part', () => req.socket.destroy());
    });
    expect(await outcomeOf(() => get(url))).toMatchObject({ resultCode: '200', failure: 'error' });
  });
});

// axios and got do not pass a signal's reason down to node:http.
test.each(CALLERS.filter(({ name }) => name !== 'axios' && name !== 'got'))(
  "with $name, AbortSignal.timeout's reason makes a timeout",
  async ({ get }) => {
    const expired = AbortSignal.timeout(1);
    await once(expired, 'abort');
    let controller;
    const { url } = await startUpstream(() => controller.abort(expired.reason));
    const outcome = await outcomeOf(() => {
      controller = new AbortController();
      return get(url, { signal: controller.signal });
    });
    expect(outcome).toMatchObject({ resultCode: '0', failure: 'timeout' });
  },
);

test.each(
  Object.entries({
    'http.get with a signal': (url) => bodyOf(http.get(url, { signal: AbortSignal.timeout(30) })),
    'a timeout listener that destroys': (url) => {
      const request = http.get(url).setTimeout(30, () => request.destroy());
      return bodyOf(request);
    },
    axios: (url) => axios(url, { timeout: 30 }),
    'axios without redirects': (url) => axios(url, { timeout: 30, maxRedirects: 0 }),
    got: (url) => got(url, { timeout: { request: 30 }, retry: { limit: 0 } }),
    undici: (url) => undici.request(url, { headersTimeout: 30 }),
  }),
)('the timeout of %s is a timeout', async (_, get) => {
  const { url } = await startUpstream(neverAnswer);
  expect(await outcomeOf(() => get(url))).toMatchObject({ resultCode: '0', failure: 'timeout' });
});

test('req.destroy() is a cancel, although the caller hears of a reset', async () => {
  let request;
  const { url } = await startUpstream(() => request.destroy());
  const outcome = await outcomeOf(() => {
    request = http.get(url);
    return bodyOf(request);
  });
  expect(outcome).toEqual({ resultCode: '0', failure: 'canceled', errorType: 'AbortError' });
});

test("an agent's idle timer, which nobody listens to, does not make a timeout", async () => {
  const idle = signal();
  const { url } = await startUpstream((req) => idle.then(() => req.socket.destroy()));
  const { settle } = await startTracking({ outgoing: true });
  const request = http.get(url, { agent: new http.Agent({ timeout: 10 }) });
  request.on('socket', (socket) => socket.on('timeout', idle.resolve));
  await errorOf(bodyOf(request));
  expect((await settle()).dependencies()).toMatchObject([{ properties: { failure: 'error' } }]);
});

test.each(
  Object.entries({
    'node:http': async (url) => (await once(http.get(url), 'response'))[0].destroy(),
    fetch: async (url) => (await fetch(url)).body.cancel(),
    undici: async (url) => (await undici.request(url)).body.on('error', () => {}).destroy(),
  }),
)('dropping a %s body half way leaves the outcome to the status', async (_, drop) => {
  const { url } = await startUpstream(stallMidBody);
  const { settle } = await startTracking({ outgoing: true });
  await drop(url);
  expect((await settle({ dependency: 1 })).dependencies()).toMatchObject([
    { resultCode: '200', success: true, properties: { bodyCanceled: 'true' } },
  ]);
});

test("a failed call's credentials stay out of its item and of the error that axios throws", async () => {
  const { port } = await startUpstream((req) => req.socket.destroy());
  const { client, settle } = await startTracking();
  const headers = { cookie: 'id=MARKER' };
  const fail = () => axios(`http://user:MARKER@127.0.0.1:${port}/?sig=MARKER`, { headers });
  await errorOf(client.operation({ name: 'job' }, fail));
  const collector = await settle({ dependency: 1, exception: 1 });
  expect(JSON.stringify(collector.items)).not.toContain('MARKER');
});
