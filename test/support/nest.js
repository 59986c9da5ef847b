import { createRequire } from 'node:module';
import { join } from 'node:path';
import { AiModule } from 'reqsight/nestjs';
import { ROOT } from '../../scripts/paths.js';

/** Builds the app of the shared behaviour suite, with its decorators applied by hand. */
const buildNest =
  (versions, platform) =>
  async (mounts, routes, { before, trustProxy }) => {
    const load = createRequire(join(ROOT, 'test/stacks', versions, 'package.json'));
    const { All, Controller, Module, Req, Res } = load('@nestjs/common');
    const { ExpressAdapter, FastifyAdapter } = load(`@nestjs/platform-${platform}`);

    class Routes {}
    for (const [path, handle] of Object.entries(routes)) {
      Routes.prototype[path] = async (request, reply) => {
        await handle(request.raw ?? request, reply.raw ?? reply);
        reply.hijack?.();
      };
      Req()(Routes.prototype, path, 0);
      Res()(Routes.prototype, path, 1);
      All(path)(Routes.prototype, path, Object.getOwnPropertyDescriptor(Routes.prototype, path));
    }
    Controller()(Routes);
    class App {}
    const imports = mounts.map((options) => AiModule.forRoot(options));
    Module({ imports, controllers: [Routes] })(App);

    const adapter = ExpressAdapter ? new ExpressAdapter() : new FastifyAdapter({ trustProxy });
    const options = { logger: false, bodyParser: false, abortOnError: false };
    const app = await load('@nestjs/core').NestFactory.create(App, adapter, options);
    if (before)
      app.use((req, res, next) => {
        Promise.resolve(before(req, res)).then(() => next(), next);
      });
    const server = adapter.getInstance();
    if (ExpressAdapter) server.set('trust proxy', trustProxy);
    else {
      server.removeAllContentTypeParsers();
      server.addContentTypeParser('*', (_request, _body, done) => done(null));
    }
    await app.init();
    await server.ready?.();
    return server.routing ?? server;
  };

// test/stacks/nestjs.test.js runs every version on both platforms.
export const NEST_FRAMEWORKS = [
  { name: 'NestJS 10 on Express', build: buildNest('oldest', 'express'), hasTrustProxy: true },
  {
    name: 'NestJS 12 on Fastify',
    build: buildNest('newest', 'fastify'),
    hasTrustProxy: true,
    hasHttp2: true,
  },
];
