import { once } from 'node:events';
import http2 from 'node:http2';
import { describe, expect, test } from 'vitest';
import { call, open } from '../support/caller.js';
import { startApp } from '../support/frameworks.js';
import { SET_UPS } from './registered.js';

const SIZE = 20_000;
const STREAM = { 'content-type': 'text/event-stream; charset=utf-8' };
const startBody =
  (headers, size = SIZE) =>
  (_req, res) =>
    void res.writeHead(200, headers).write(Buffer.alloc(size));

const ROUTES = {
  '/whole': startBody({ 'content-length': SIZE }),
  '/half': startBody({ 'content-length': 2 * SIZE }),
  // Written in one piece, but far more than the sockets take before the client leaves.
  '/huge': startBody({ 'content-length': 5e7 }, 5e7),
  '/events': startBody(STREAM),
  '/export': startBody({ 'content-type': 'text/csv' }),
  '/broken': (_req, res) =>
    void res.writeHead(200, STREAM).write('a', () => res.destroy(new Error('boom'))),
};
const SUCCESS = {
  '/whole': true,
  '/half': false,
  '/huge': false,
  '/events': true,
  '/export': false,
  '/broken': false,
};

/** Resolves once `SIZE` bytes have come, or the server has given up. */
function firstBytes(stream) {
  let left = SIZE;
  return new Promise((resolve) => {
    stream.on('error', resolve).on('close', resolve);
    stream.on('data', ({ length }) => {
      left -= length;
      if (left <= 0) resolve();
    });
  });
}

describe.for(SET_UPS)('$name', (framework) => {
  async function expectOutcome(app, path) {
    const [{ success, responseCode, properties }] = (await app.settle({ request: 1 })).requests();
    expect({ success, responseCode }).toEqual({ success: SUCCESS[path], responseCode: '200' });
    expect(properties.aborted).toBe(success ? undefined : 'true');
  }

  test.for(Object.keys(ROUTES))('judges %s when the client leaves before end()', async (path) => {
    const app = await startApp(framework, ROUTES);
    const [response] = await once(open(app.url + path).end(), 'response');
    await firstBytes(response);
    response.destroy();
    await expectOutcome(app, path);
  });

  test.runIf(framework.hasHttp2).for(['/whole', '/half', '/events', '/broken'])(
    'judges %s over HTTP/2 too',
    async (path) => {
      const app = await startApp(framework, ROUTES, { createServer: http2.createServer });
      const session = http2.connect(app.url);
      const stream = session.request({ ':path': path });
      await firstBytes(stream);
      stream.close(http2.constants.NGHTTP2_CANCEL);
      await expectOutcome(app, path);
      session.destroy();
    },
  );

  test('a request ends as its response leaves, whatever the app does next', async () => {
    let untilEnd;
    const start = performance.now();
    const app = await startApp(
      framework,
      {
        '/': (_req, res) => {
          res.end('ok');
          untilEnd = performance.now() - start;
          // Busy for longer than all that came before, which the duration must not include.
          Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, untilEnd + 5);
        },
      },
      { clientOptions: { hooks: [(item) => void durations.push(item.duration)] } },
    );
    const durations = [];
    await call(app.url);
    await app.settle({ request: 1 });
    expect(durations[0]).toBeLessThan(untilEnd);
  });

  test.runIf(framework.hasTrustProxy).for([
    ['unknown', undefined],
    ['_hidden:80', undefined],
    ['999.1.1.1', undefined],
    ['[2001:db8::7]:5678', '2001:db8::7'],
  ])('the forwarded address %s gives the client IP %s', async ([forwarded, ip]) => {
    const app = await startApp(framework, { '/': (_req, res) => res.end() }, { trustProxy: true });
    await call(app.url, { headers: { 'x-forwarded-for': forwarded } });
    expect((await app.settle({ request: 1 })).requests()[0].tags['ai.location.ip']).toBe(ip);
  });
});
