import { install } from './install.js';
import { startStack } from './support.js';

install('nest');

/** The folder that installs each major version. */
export const NEST = { 10: 'oldest', 11: 'nest', 12: 'newest' };

/** Decorators are applied by hand, since the tests have no TypeScript compiler. */
const SHOP = `
  const { Catch, Controller, Get, HttpException, Logger, Module, Param, Post, UseFilters, UseGuards, Version } = common;
  const logger = new Logger('Orders');
  class Orders {}
  function route(name, decorators, handler) {
    Orders.prototype[name] = handler;
    Param('id')(Orders.prototype, name, 0);
    const descriptor = Object.getOwnPropertyDescriptor(Orders.prototype, name);
    for (const decorate of decorators) decorate(Orders.prototype, name, descriptor);
  }
  const answerWith = (status) => {
    class Filter { catch(error, host) { host.switchToHttp().getResponse().status(status).send({}); } }
    Catch()(Filter);
    return UseFilters(new Filter());
  };
  class LateFilter extends core.BaseExceptionFilter {
    async catch(error, host) { await new Promise(setImmediate); super.catch(error, host); }
  }
  const throwing = (error) => () => { throw error; };
  route('thrown', [Get('thrown')], throwing(new TypeError('locked')));
  route('missing', [Get('missing')], throwing(new common.NotFoundException('no such order')));
  route('down', [Get('down')], throwing(new HttpException('down', 503)));
  route('filtered', [Get('filtered'), answerWith(502)], throwing(new Error('filtered')));
  route('excused', [Get('excused'), answerWith(409)], throwing(new Error('excused')));
  route('late', [Get('late'), UseFilters(LateFilter)], throwing(new Error('late')));
  route('guarded', [Get('guarded'), UseGuards({ canActivate: () => false })], () => 'no');
  route('logged', [Get('logged')], () => {
    const error = new Error('logged');
    logger.error(error);
    throw error;
  });
  route('partial', [Get('partial'), (target, name) => common.Res()(target, name, 1)], (_id, res) => {
    (res.raw ?? res).end('partial');
    throw new common.ConflictException();
  });
  route('lines', [Get('lines')], () => (lines(), 'ok'));
  route('second', [Get(':id'), Version('2')], () => 'second');
  route('create', [Post()], () => 'created');
  route('one', [Get(':id')], async (id) => {
    await new Promise(setImmediate);
    logger.log('order ' + id);
    return id;
  });
  Controller('orders')(Orders);

  /** Calls ten waiting requests' next() from the last one's context. */
  const waiting = [];
  function queue(req, res, next) {
    if (!req.headers['x-queue']) return next();
    logger.log('waiting');
    if (waiting.push(next) === 10) for (const release of waiting.splice(0)) release();
  }
  function check(req, res, next) {
    if (req.headers['x-queue']) logger.log('queued ' + req.headers['x-queue']);
    if (req.originalUrl.endsWith('/broken')) throw new Error('broken');
    return req.originalUrl.endsWith('/refused') ? res.writeHead(403).end() : next();
  }
  class Shop {
    configure(consumer) {
      const login = (req, res, next) => (req.originalUrl.endsWith('?wild') ? res.writeHead(401).end() : next());
      consumer.apply(login).forRoutes('*');
      consumer.apply(queue).forRoutes({ path: '*', method: common.RequestMethod.ALL });
      consumer.apply(check).forRoutes(Orders);
    }
  }
`;

/**
 * Starts the shop. `imports`, `options` and `setUp` are source for the root module's imports, the
 * options of `NestFactory.create()` and what follows it. `lines` is the body of one handler.
 */
export function startNest(major, platform, settings = {}) {
  const { imports = '', options = '{}', setUp = '', lines = '', more = {}, ...rest } = settings;
  const modules = {
    common: '@nestjs/common',
    core: '@nestjs/core',
    platform: `@nestjs/platform-${platform}`,
    ...(imports.includes('AiModule') && { reqsight: 'reqsight/nestjs' }),
    ...more,
  };
  const head = Object.entries(modules).map(([name, id]) =>
    rest.commonjs ? `const ${name} = require('${id}');` : `import * as ${name} from '${id}';`,
  );
  const source = `
    ${head.join('\n')}
    ${modules.reqsight ? 'const { AiModule } = reqsight;' : ''}
    ${SHOP}
    function lines() { ${lines} }
    Module({ imports: [${imports}], controllers: [Orders] })(Shop);
    (async () => {
      const adapter = new (platform.ExpressAdapter ?? platform.FastifyAdapter)();
      const app = await core.NestFactory.create(Shop, adapter, ${options});
      app.setGlobalPrefix('api');
      app.enableVersioning({ type: common.VersioningType.URI, defaultVersion: '1' });
      app.enableShutdownHooks();
      ${setUp}
      app.use((req, res, next) => (req.url === '/early' ? res.end('early') : next()));
      const server = await app.listen(0, '127.0.0.1');
      process.stdout.write('port ' + server.address().port + '\\n');
    })();`;
  return startStack(source, { versions: NEST[major], uses: Object.values(modules), ...rest });
}
