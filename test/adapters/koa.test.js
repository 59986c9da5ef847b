import { Readable } from 'node:stream';
import Router from '@koa/router';
import Koa3 from 'koa';
import compose from 'koa-compose';
import mount from 'koa-mount';
import Koa2 from 'koa2';
import { aiMiddleware } from 'reqsight/koa';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { open } from '../support/caller.js';
import { signal } from '../support/servers.js';
import { serveTracked } from './outcomes.js';

const ok = (ctx) => {
  ctx.body = 'ok';
};
const pass = (_ctx, next) => next();
const throwBoom = () => {
  throw new TypeError('boom');
};
const boom = async () => throwBoom();
const get = (path, ...handlers) => new Router().get(path, ...handlers).routes();
const answerWith = (status, report) => async (ctx, next) => {
  try {
    await next();
  } catch (error) {
    Object.assign(ctx, { status, body: 'handled' });
    report?.(ctx, error);
  }
};

describe.each([
  ['Koa 2', Koa2],
  ['Koa 3', Koa3],
])('%s', (_name, Koa) => {
  const serve = (build, { mountsItself } = {}) =>
    serveTracked((client) => {
      const app = Object.assign(new Koa(), { silent: true });
      const track = aiMiddleware({ client });
      if (!mountsItself) app.use(track);
      build(app, { track, client });
      return app.callback();
    });

  test('names nested routers, and never their middleware', async () => {
    const app = await serve((app, { client }) => {
      const guard = (ctx, next) => {
        client.trackTrace({ message: 'guard' });
        return ctx.query.deny ? ctx.throw(403) : next();
      };
      const users = new Router().use(guard).get('/users/:id', pass).use(ok);
      app.use(new Router({ prefix: '/api' }).use('/orgs/:org', users.routes()).routes());
    });
    const name = 'GET /api/orgs/:org/users/:id';
    for (const query of ['', '?deny=1']) {
      const outcome = await app.outcome(`/api/orgs/1/users/2${query}`);
      expect(outcome).toMatchObject({ name, logNames: [name], errors: [] });
    }
    await app.expectNames({ '/api/orgs/1/nothing': '(unmatched)' });
  });

  test('names the route that answered, of several that match', async () => {
    const app = await serve((app) => {
      const router = new Router().get('/users/me', ok).get('/users/new', pass);
      app.use(
        router
          .get('/users/:id', ok)
          .get(/^\/file-\d+$/, ok)
          .routes(),
      );
    });
    await app.expectNames({
      '/users/me': '/users/me',
      '/users/new': '/users/:id',
      '/file-1': String(/^\/file-\d+$/),
    });
  });

  test('reads an old router, which names the last layer to match', async () => {
    const app = await serve((app) =>
      app.use((ctx) => {
        const layer = (path, methods) => ({ path, methods, stack: [] });
        ctx.matched = [layer('/:id', ['PUT']), layer('/:name', ['GET']), layer('(.*)', [])];
        ctx._matchedRoute = '(.*)';
      }),
    );
    await app.expectNames({ '/1': '/:name' });
  });

  test('adds the prefixes of the mounts that the route is in', async () => {
    const app = await serve((app) => {
      const inner = new Koa().use(get('/users/:id', ok)).use(get('/', ok));
      app.use(mount('/api', new Koa().use(mount('/v1', inner)).use(get('/v1/mid', ok))));
      app.use(mount('/assets', ok)).use(get('/api/v1/outer/:id', ok));
    });
    await app.expectNames({
      '/api/v1/users/1': '/api/v1/users/:id',
      '/api/v1': '/api/v1',
      '/api/v1/mid': '/api/v1/mid',
      '/api/v1/outer/1': '/api/v1/outer/:id',
      '/api/v1/nothing': '(unmatched)',
      '/assets/app.js': '/assets/*',
    });
  });

  test('gives the whole name from inside a mounted router', async () => {
    const build = (app, { track }) => {
      const routes = new Router().use(track).get('/users/:id', ok).routes();
      app.use(mount('/api', mount('/v1', routes)));
    };
    const app = await serve(build, { mountsItself: true });
    await app.expectNames({ '/api/v1/users/1': '/api/v1/users/:id' });
  });

  const emit = (ctx, error) => ctx.app.emit('error', error, ctx);
  const layouts = {
    'the app': (app, handler) => app.use(handler).use(get('/a', boom)),
    'the app, above plain middleware': (app, handler) => app.use(handler).use(throwBoom),
    'a router': (app, handler) => app.use(new Router().use(handler).get('/a', boom).routes()),
    'a composed group': (app, handler) => app.use(compose([handler, throwBoom])),
    'a mounted app, above plain middleware': (app, handler) =>
      app.use(mount('/a', new Koa().use(handler).use(throwBoom))),
    'a mounted app': (app, handler) =>
      app.use(mount('/a', new Koa().use(handler).use(get('/', boom)))),
  };
  test.each(Object.keys(layouts))('sees an error that a handler on %s takes', async (layout) => {
    for (const [status, report] of [[500], [500, emit], [404, emit]]) {
      const app = await serve((app) => layouts[layout](app, answerWith(status, report)));
      const expected = { status, body: 'handled', errors: status === 500 ? ['boom'] : [] };
      expect(await app.outcome('/a')).toMatchObject(expected);
      expect(await app.outcome('/a')).toMatchObject(expected);
    }
  });

  test('takes an error that is emitted without its context', async () => {
    const app = await serve((app) =>
      app.use((ctx) => {
        ctx.status = 502;
        ctx.app.emit('error', new Error('boom'));
      }),
    );
    expect(await app.outcome('/')).toMatchObject({ status: 502, errors: ['boom'] });
  });

  test('records the error of a stream body', async () => {
    const app = await serve((app) =>
      app.use((ctx) => {
        ctx.body = new Readable({ read: () => ctx.body.destroy(new Error('boom')) });
      }),
    );
    expect((await app.outcome('/', {}, { exception: 1 })).errors).toEqual(['boom']);
  });

  test("runs the app's error listener in the request that failed", async () => {
    const app = await serve((app, { client }) =>
      app.on('error', () => client.trackTrace({ message: 'failed' })).use(get('/a', boom)),
    );
    const expected = { errors: ['boom'], logNames: ['GET /a'] };
    expect(await app.outcome('/a')).toMatchObject(expected);
    expect(await app.outcome('/a')).toMatchObject(expected);
  });

  test('runs the code that produces a stream body in its request', async () => {
    const app = await serve((app, { client }) => {
      async function* rows() {
        for (const row of ['a', 'b']) {
          client.trackTrace({ message: row });
          yield row;
        }
      }
      app.use(get('/rows', (ctx) => Object.assign(ctx, { body: Readable.from(rows()) })));
    });
    const logNames = ['GET /rows', 'GET /rows'];
    expect(await app.outcome('/rows')).toMatchObject({ body: 'ab', logNames });
  });

  test('records a thrown string once, also after the answer', async () => {
    const app = await serve((app) =>
      app.use(pass).use((ctx) => {
        if (ctx.query.late) ctx.res.end();
        throw 'text';
      }),
    );
    expect(await app.outcome('/')).toMatchObject({ status: 500, errors: ['text'] });
    expect((await app.outcome('/?late=1')).errors).toEqual(['text']);
  });

  test('does not blame the app for a connection that the caller resets', async () => {
    const [arrived, emitted] = [signal(), signal()];
    const app = await serve((app) =>
      app.on('error', emitted.resolve).use(() => arrived.resolve() ?? emitted),
    );
    const request = open(app.url).on('error', () => {});
    request.end();
    await arrived;
    request.socket.resetAndDestroy();
    await emitted;
    expect((await app.settle({ request: 1 })).exceptions()).toEqual([]);
  });

  test("leaves Koa's own error logging on", async () => {
    const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
    onTestFinished(() => logged.mockRestore());
    let root;
    const app = await serve((app) => {
      root = Object.assign(app, { silent: false }).use(boom);
    });
    await app.outcome('/');
    expect(logged.mock.calls).toEqual([[expect.stringContaining('TypeError: boom')]]);
    expect(root.listenerCount('error')).toBe(1);
  });
});
