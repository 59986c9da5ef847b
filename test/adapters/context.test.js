import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import net from 'node:net';
import { text } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { currentOperation } from 'reqsight';
import { currentContext } from 'reqsight/correlation';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  call,
  connect,
  exchange,
  requestHead,
  traceIdOf,
  traceparentOf,
} from '../support/caller.js';
import { startApp } from '../support/frameworks.js';
import { gathering } from '../support/gathering.js';
import { listen, signal, startUpstream } from '../support/servers.js';
import { SET_UPS } from './registered.js';

const CALLERS = [0, 1, 2, 3, 4];
const currentId = () => currentOperation()?.traceId;
const callerOf = (req) => Number(req.url.slice(1));

/** Notes the trace at each point of a request's life, and before the adapter has seen it. */
async function startWitness(framework, { createServer = http.createServer, hold } = {}) {
  const early = [];
  const seen = CALLERS.map(() => ({}));
  const allClosed = gathering(CALLERS.length);
  const handle = async (req, res) => {
    const note = (point) => {
      seen[callerOf(req)][point] = currentId();
    };
    res.on('finish', () => note('finish')).on('close', () => allClosed(note('close')));
    req.on('data', () => note('data')).on('end', () => note('end'));
    await once(req, 'end');
    await hold?.();
    res.write('a', () => note('written'));
    res.end('b', () => note('ended'));
  };
  const withEarlyMiddleware = (handler) =>
    createServer((req, res) => {
      const note = () => early.push(currentId() === traceIdOf(callerOf(req)) ? 'own' : currentId());
      note();
      setImmediate(() => {
        note();
        handler(req, res);
      });
    });
  const app = await startApp(framework, { '/:n': handle }, { createServer: withEarlyMiddleware });
  async function expectNoSharing() {
    await allClosed.done;
    // Under register, a request is tracked from its server on.
    expect(early).toEqual(Array(CALLERS.length * 2).fill(framework.start ? 'own' : undefined));
    const points = ['data', 'end', 'written', 'ended', 'finish', 'close'];
    expect(seen).toEqual(
      CALLERS.map((n) => Object.fromEntries(points.map((point) => [point, traceIdOf(n)]))),
    );
    const requests = (await app.settle({ request: CALLERS.length })).requests();
    expect(requests.map((item) => item.success)).toEqual(CALLERS.map(() => true));
  }
  return { ...app, expectNoSharing };
}

describe.each(SET_UPS)('$name', (framework) => {
  test('requests on one kept-alive socket share no context', async () => {
    const app = await startWitness(framework);
    const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
    let connections = 0;
    app.server.on('connection', () => connections++);
    for (const n of CALLERS) {
      const headers = { traceparent: traceparentOf(n) };
      await call(`${app.url}/${n}`, { agent, method: 'POST', headers, body: 'x' });
    }
    await app.expectNoSharing();
    expect(connections).toBe(1);
  });

  test('pipelined requests share no context', async () => {
    const app = await startWitness(framework, { hold: gathering(CALLERS.length) });
    const requests = CALLERS.map((n) => {
      const connection = `Connection: ${n === CALLERS.at(-1) ? 'close' : 'keep-alive'}`;
      const lines = [`traceparent: ${traceparentOf(n)}`, 'Content-Length: 1', connection];
      return `${requestHead(`POST /${n}`, lines)}x`;
    });
    await exchange(app.port, requests.join(''));
    await app.expectNoSharing();
  });

  if (framework.hasHttp2) {
    test('streams of one HTTP/2 session share no context', async () => {
      const hold = gathering(CALLERS.length);
      const app = await startWitness(framework, { createServer: http2.createServer, hold });
      const session = http2.connect(app.url);
      const post = (n) =>
        session.request({ ':method': 'POST', ':path': `/${n}`, traceparent: traceparentOf(n) });
      await Promise.all(CALLERS.map((n) => text(post(n).end('x'))));
      session.close();
      await app.expectNoSharing();
    });
  }

  test('requests that wait for one pooled outgoing socket keep their own context', async () => {
    const upstream = await startUpstream();
    const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
    const allArrived = gathering(CALLERS.length);
    const app = await startApp(framework, {
      '/': async (_req, res) => {
        await allArrived();
        http.get(upstream.url, { agent }, (reply) => {
          reply.resume().on('end', () => res.end(currentId()));
        });
      },
    });
    const replies = CALLERS.map((n) =>
      call(app.url, { headers: { traceparent: traceparentOf(n) } }),
    );
    expect((await Promise.all(replies)).map(({ body }) => body)).toEqual(CALLERS.map(traceIdOf));
  });

  test("what one request sets is on all of its items and on none of another's", async () => {
    const bothArrived = gathering(2);
    const handle = async (req, res) => {
      if (callerOf(req) === 0) {
        currentOperation().setProperty('tenant', 'acme');
        currentOperation().setMeasurement('seats', 3);
        currentOperation().setUser('jo');
      }
      await bothArrived();
      app.client.trackEvent({ name: 'child' });
      res.end();
    };
    const clientOptions = { commonProperties: { region: 'eu' } };
    const app = await startApp(framework, { '/:n': handle }, { clientOptions });
    await Promise.all(
      [0, 1].map((n) => call(`${app.url}/${n}`, { headers: { traceparent: traceparentOf(n) } })),
    );
    const { items } = await app.settle({ request: 2 });
    const setOn = (n) =>
      items
        .filter((item) => item.operationId === traceIdOf(n))
        .map(({ properties: { region, tenant }, measurements, tags }) =>
          [region, tenant, measurements?.seats, tags['ai.user.authUserId']].join(),
        );
    expect(setOn(0)).toEqual(['eu,acme,3,jo', 'eu,acme,3,jo']);
    expect(setOn(1)).toEqual(['eu,,,', 'eu,,,']);
  });

  test('a call from a start-up timer starts its own trace, even during a request', async () => {
    const upstream = await startUpstream();
    const [reached, called] = [signal(), signal()];
    const app = await startApp(framework, {
      '/': async (_req, res) => {
        reached.resolve();
        res.end(await called);
      },
    });
    setTimeout(() => called.resolve(reached.then(async () => (await fetch(upstream.url)).text())));
    await call(app.url);
    const collector = await app.settle({ request: 1, dependency: 1 });
    const [dependency] = collector.dependencies();
    expect(dependency.parentId).toBeUndefined();
    expect(dependency.operationId).not.toBe(collector.requests()[0].operationId);
  });

  test.each(['answered', 'aborted'])(
    'an %s request is collected while a timer and a socket made in it live on',
    async (ending) => {
      const peer = await listen(() => {});
      const references = [];
      const tick = signal();
      let isCollected = false;
      // Declared apart from the handler, so that its closures cannot be what holds the request.
      const startBackgroundWork = () => {
        const timer = setInterval(() => isCollected && tick.resolve(currentContext().traceId), 5);
        const socket = net.connect(peer.port, '127.0.0.1').on('error', () => {});
        cleanUps.push(
          () => clearInterval(timer),
          () => socket.destroy(),
        );
      };
      const cleanUps = [];
      onTestFinished(() => {
        for (const cleanUp of cleanUps) cleanUp();
      });
      const app = await startApp(framework, {
        '/': (req, res) => {
          references.push(new WeakRef(req), new WeakRef(res));
          startBackgroundWork();
          if (ending === 'answered') res.end();
          else caller.destroy();
        },
      });
      const caller = connect(app.port).on('error', () => {});
      caller.resume().write(requestHead('GET /', [`traceparent: ${traceparentOf(0)}`]));
      await app.settle({ request: 1 });
      for (let round = 0; round < 20 && !isCollected; round++) {
        await nextTurn();
        globalThis.gc();
        isCollected = references.every((reference) => reference.deref() === undefined);
      }
      expect(isCollected).toBe(true);
      expect(await tick).toBe(traceIdOf(0));
    },
  );
});
