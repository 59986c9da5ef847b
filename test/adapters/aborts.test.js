import { once } from 'node:events';
import http from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { aiHandler } from 'reqsight/http';
import { describe, expect, test } from 'vitest';
import { call, connect, open, requestHead, traceIdOf, traceparentOf } from '../support/caller.js';
import { startApp } from '../support/frameworks.js';
import { gathering } from '../support/gathering.js';
import { listen, signal, startUpstream } from '../support/servers.js';
import { startTracking } from '../support/tracking.js';
import { SET_UPS } from './registered.js';

const aborted = (responseCode) => ({
  responseCode,
  success: false,
  properties: { aborted: 'true' },
});

describe.each(SET_UPS)('$name', (framework) => {
  /** Sends `bytes` on a socket that has served a request, and drops it when `handle` says so. */
  async function abandon(handle, bytes = requestHead('GET /'), count = 1) {
    const routes = {
      '/first': (_req, res) => res.end(),
      '/': (req, res) => handle(req, res, caller),
    };
    const adapterOptions = { ignore: '/first', success: () => true };
    const app = await startApp(framework, routes, { adapterOptions });
    const caller = connect(app.port).on('error', () => {});
    caller.write(requestHead('GET /first'));
    await once(caller, 'data');
    caller.write(bytes);
    const collector = await app.settle({ request: count });
    expect(collector.exceptions()).toEqual([]);
    return collector.requests();
  }

  test('claims no status when the caller leaves before the answer', async () => {
    const requests = await abandon(async (_req, res, caller) => {
      caller.destroy();
      await once(res, 'close');
      res.end('too late');
    });
    expect(requests).toMatchObject([{ name: 'GET /', ...aborted('499') }]);
  });

  test('claims no status that was only set', async () => {
    const requests = await abandon((_req, res, caller) => {
      res.writeHead(201);
      caller.resetAndDestroy();
    });
    expect(requests).toMatchObject([aborted('499')]);
  });

  test('claims no status for an answer written as the caller hangs up', async () => {
    const requests = await abandon((req, res, caller) => {
      req.socket.once('end', () => res.write('too late'));
      caller.end();
    });
    expect(requests).toMatchObject([aborted('499')]);
  });

  test("claims no status for a body parser's answer to a broken upload", async () => {
    const halfUpload = `${requestHead('POST /', ['Content-Length: 10'])}half`;
    const requests = await abandon((req, res, caller) => {
      req.resume().once('aborted', () => res.writeHead(400).end('request aborted'));
      caller.resetAndDestroy();
    }, halfUpload);
    expect(requests).toMatchObject([aborted('499')]);
  });

  test('claims no status for pipelined answers that never had their turn', async () => {
    const allArrived = gathering(3);
    const handle = async (req, res, caller) => {
      if (req.url === '/?quick') res.end('queued');
      await allArrived();
      caller.destroy();
    };
    const bytes = ['/', '/?quick', '/'].map((path) => requestHead(`GET ${path}`)).join('');
    expect(await abandon(handle, bytes, 3)).toMatchObject(Array(3).fill(aborted('499')));
  });

  test.each([
    ['a stream', (res) => res.write('part')],
    ['one large write', (res) => res.end(Buffer.alloc(32 * 2 ** 20))],
  ])('keeps the status that was sent when the caller leaves during %s', async (_name, send) => {
    const requests = await abandon((_req, res, caller) => {
      caller.once('data', () => caller.destroy());
      send(res.writeHead(206));
      res.statusCode = 500;
    });
    expect(requests).toMatchObject([aborted('206')]);
  });

  test('records a request whose caller left before the adapter was reached', async () => {
    const afterClose = (handler) =>
      http.createServer((req, res) => {
        res.once('close', () => handler(req, res));
        caller.destroy();
      });
    const app = await startApp(
      framework,
      { '/': (_req, res) => res.end() },
      { createServer: afterClose },
    );
    const caller = connect(app.port);
    caller.write(requestHead('GET /'));
    expect((await app.settle({ request: 1 })).requests()).toMatchObject([aborted('499')]);
  });

  test('correlates what 100 aborted handlers go on to do', async () => {
    const upstream = await startUpstream();
    const app = await startApp(framework, {
      '/:n': async (req, res) => {
        const n = req.url.slice(1);
        callers[n].destroy();
        await once(res, 'close');
        app.client.trackTrace({ message: n });
        res.end(await (await fetch(`${upstream.url}/${n}`)).text());
      },
    });
    const callers = Array.from({ length: 100 }, (_, n) =>
      open(`${app.url}/${n}`, { headers: { traceparent: traceparentOf(n) } })
        .on('error', () => {})
        .end(),
    );
    const collector = await app.settle({ request: 100, dependency: 100 });
    expect(collector.requests()).toMatchObject(Array(100).fill(aborted('499')));
    for (const { url, id } of collector.requests()) {
      const n = Number(url.split('/').pop());
      const child = { operationId: traceIdOf(n), operationName: 'GET /:n' };
      expect(collector.items.filter((item) => item.parentId === id)).toMatchObject([
        { ...child, message: String(n) },
        { ...child, data: `${upstream.url}/${n}` },
      ]);
    }
  });

  test('holds nothing back while an event stream emits 100,000 items', async () => {
    const heapUsed = () => {
      globalThis.gc();
      return process.memoryUsage().heapUsed;
    };
    const growth = signal();
    const emit = async (res, count) => {
      for (let sent = 0; sent < count; sent += 2) {
        app.client.trackTrace({ message: `event ${sent}` });
        app.client.trackDependency({ name: `poll ${sent}`, duration: 1, success: true });
        if (sent % 1000 === 0) await nextTurn(res.write('data: tick\n\n'));
      }
    };
    const stream = async (_req, res) => {
      await emit(res.writeHead(200, { 'content-type': 'text/event-stream' }), 10_000);
      const before = heapUsed();
      await emit(res, 90_000);
      growth.resolve(heapUsed() - before);
      res.end();
    };
    // The collector shares this heap, so the children stop short of it.
    const hooks = [(item) => item.kind === 'request'];
    const app = await startApp(framework, { '/': stream }, { clientOptions: { hooks } });
    await call(app.url);
    expect(await growth).toBeLessThan(4 * 2 ** 20);
    const { items } = await app.settle({ request: 1, trace: 50_000, dependency: 50_000 });
    expect(items).toMatchObject([{ name: 'GET /', responseCode: '200', success: true }]);
  });
});

test('a request that was answered and closed before the adapter was reached is whole', async () => {
  const { client, settle } = await startTracking();
  const handler = aiHandler(() => {}, { client });
  const { url } = await listen((req, res) => {
    req.socket.once('close', () => handler(req, res));
    res.end();
  });
  await call(url);
  expect((await settle({ request: 1 })).items).toMatchObject([
    { responseCode: '200', success: true },
  ]);
});
