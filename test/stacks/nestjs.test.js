import { AiModule } from 'reqsight/nestjs';
import { describe, expect, test } from 'vitest';
import { NEST, startNest } from './nest-app.js';
import { inTrace, startStack } from './support.js';

const EXPLICIT = { flag: null, imports: 'AiModule.forRoot()' };
const ORDERS = '/api/v1/orders';
const messages = (items) => items.map((item) => item.message ?? item.exceptions[0].message);

/** Stops the app, which must have given no warning, and sums up each answer's trace. */
async function outcomes({ stop, collector }) {
  const { signal, stderr } = await stop();
  expect(stderr).not.toMatch(/"name":"reqsight"/);
  expect(signal).toBe('SIGTERM');
  return (answer) => ({
    requests: inTrace(collector.requests(), answer).map((it) => `${it.name} ${it.responseCode}`),
    exceptions: messages(inTrace(collector.exceptions(), answer)),
    lines: messages(inTrace(collector.traces(), answer)),
  });
}

// Each version runs on both platforms, in both module formats, and by both routes.
test.each([
  [10, 'express', 'register', { commonjs: true }],
  [10, 'express', 'the module', EXPLICIT],
  [10, 'fastify', 'register', {}],
  [10, 'fastify', 'the module', { ...EXPLICIT, commonjs: true }],
  [11, 'express', 'both', { imports: EXPLICIT.imports }],
  [11, 'fastify', 'both', { imports: EXPLICIT.imports, commonjs: true, flag: '--require' }],
  [12, 'express', 'register', {}],
  [12, 'express', 'the module', { ...EXPLICIT, commonjs: true }],
  [12, 'fastify', 'register', { commonjs: true }],
  [12, 'fastify', 'the module', EXPLICIT],
])('NestJS %i on %s is tracked by %s', async (major, platform, _route, settings) => {
  const app = await startNest(major, platform, settings);
  const own = (name, status, ...errors) => [
    `GET ${ORDERS}/${name}`,
    [`GET ${ORDERS}/${name} ${status}`],
    errors,
  ];
  const cases = [
    own('thrown', 500, 'locked'),
    own('missing', 404),
    own('down', 503, 'down'),
    own('filtered', 502, 'filtered'),
    own('excused', 409),
    own('late', 500, 'late'),
    own('guarded', 403),
    own('logged', 500, 'logged'),
    own('partial', 200),
    [`GET ${ORDERS}/refused`, [`GET ${ORDERS}/:id 403`], []],
    [`GET ${ORDERS}/broken`, [`GET ${ORDERS}/:id 500`], ['broken']],
    [`GET ${ORDERS}/7?wild`, [`GET ${ORDERS}/:id 401`], []],
    ['GET /api/v2/orders/7', ['GET /api/v2/orders/:id 200'], []],
    ['GET /api/nowhere', ['GET (unmatched) 404'], []],
    ['GET /nowhere', ['GET (unmatched) 404'], []],
    ['GET /early', ['GET (unmatched) 200'], []],
  ];
  const answers = await Promise.all(cases.map(([line]) => app.ask(line)));
  const malformed = await app.ask(`POST ${ORDERS}`, {
    json: 1,
    headers: { 'content-type': 'application/json; charset=none' },
  });
  const ids = [...'0123456789'];
  const queued = await Promise.all(
    ids.map((id) => app.ask(`GET ${ORDERS}/${id}`, { headers: { 'x-queue': id } })),
  );
  const outcomeOf = await outcomes(app);

  for (const [index, [line, requests, exceptions]] of cases.entries())
    expect(outcomeOf(answers[index]), line).toEqual({ requests, exceptions, lines: [] });
  expect(outcomeOf(malformed)).toEqual({
    requests: [`POST ${ORDERS} ${malformed.status}`],
    exceptions: [],
    lines: [],
  });
  for (const id of ids) {
    expect(outcomeOf(queued[id])).toEqual({
      requests: [`GET ${ORDERS}/:id 200`],
      exceptions: [],
      lines: ['waiting', `queued ${id}`, `order ${id}`],
    });
  }
  const lineNames = inTrace(app.collector.traces(), queued[0]).map((it) => it.operationName);
  expect(lineNames).toEqual(Array(3).fill(`GET ${ORDERS}/:id`));
  expect(app.collector.exceptions()).toHaveLength(6);
  expect(app.child.stderr).toContain('locked');
});

describe('Logger', () => {
  async function linesOf(major, settings) {
    const app = await startNest(major, 'express', { commonjs: true, ...settings });
    const [answer, thrown] = [
      await app.ask(`GET ${ORDERS}/lines`),
      await app.ask(`GET ${ORDERS}/thrown`),
    ];
    expect((await outcomes(app))(thrown)).toMatchObject({ exceptions: ['locked'], lines: [] });
    const items = [...app.collector.traces(), ...app.collector.exceptions()];
    return { ...app, items: inTrace(items, answer) };
  }

  test.each([10, 12])('of NestJS %i forwards the lines that it writes', async (major) => {
    const { items, child } = await linesOf(major, {
      imports:
        "AiModule.forRoot({ logLevels: { default: 'trace', Noisy: 'error' }, captureConsole: true })",
      options: "{ logger: ['debug', 'log', 'warn', 'error', 'fatal'] }",
      lines: `
        let calls = 0;
        logger.verbose('below the level of the app');
        new Logger('Noisy').warn('below the level of reqsight');
        logger.debug(() => 'lazy ' + ++calls);
        logger.log('fields', { order: 7, password: 'hunter2' });
        Logger.warn('static', 'Jobs');
        new common.ConsoleLogger('Direct', { forceConsole: true }).log({ message: 'direct' });
        logger.error('with a stack', new Error('text').stack);
        logger.fatal('with an error', new RangeError('too far'));`,
    });
    expect(
      items.map((it) => [it.properties.category, it.severityLevel, ...messages([it])]),
    ).toEqual([
      ['Orders', 0, 'lazy 1'],
      ['Orders', 1, 'fields'],
      ['Jobs', 2, 'static'],
      ['Direct', 1, 'direct'],
      ['Orders', 3, 'with a stack'],
      ['Orders', 4, 'too far'],
    ]);
    expect(items[1].properties).toMatchObject({ order: '7', password: 'REDACTED' });
    expect(items[4].properties.stack).toMatch(/^Error: text\n +at /);
    expect(items[5].properties.message).toBe('with an error');
    expect(child.stdout).toContain('lazy 1');
    expect(child.stdout).toContain('below the level of reqsight');
  });

  test('keeps what a ConsoleLogger or its subclass hides', async () => {
    const { items } = await linesOf(12, {
      options: `{ logger: new (class extends common.ConsoleLogger {
        log(message, ...rest) { if (message !== 'dropped') super.log(message.toUpperCase(), ...rest); }
      })({ redact: ['email'] }) }`,
      lines: "logger.log('dropped'); logger.log('kept', { email: 'ann@example.com' });",
    });
    expect(messages(items)).toEqual(['KEPT']);
    expect(items[0].properties.email).not.toContain('ann');
  });

  test("forwards buffered and later lines of the app's own service once", async () => {
    const { items, collector } = await linesOf(11, {
      ...EXPLICIT,
      imports: 'AiModule.forRoot({ captureConsole: true })',
      options: '{ bufferLogs: true }',
      setUp: `
        logger.log('buffered');
        const print = (message) => console.log('own: ' + message);
        app.useLogger({ log: print, warn: print, error: print });`,
      lines: "logger.warn('later'); logger.fatal('the service has no such method');",
    });
    expect(items).toMatchObject([{ message: 'later', properties: { category: 'Orders' } }]);
    expect(messages(collector.traces()).filter((it) => /buffered/.test(it))).toEqual(['buffered']);
  });

  test('leaves the lines of nestjs-pino to pino, with its level and redaction', async () => {
    const { items, collector } = await linesOf(11, {
      more: { nestPino: 'nestjs-pino' },
      imports:
        "nestPino.LoggerModule.forRoot({ pinoHttp: { level: 'warn', redact: ['email'], autoLogging: false } })",
      options: '{ bufferLogs: true }',
      setUp: 'app.useLogger(app.get(nestPino.Logger));',
      lines: "logger.log('quiet'); logger.warn({ email: 'ann@example.com' }, 'loud');",
    });
    expect(items).toMatchObject([{ message: 'loud', properties: { email: '[Redacted]' } }]);
    expect(messages(collector.traces()).join()).not.toContain('Mapped');
  });

  test('forwards nothing with logger: false', async () => {
    const settings = { options: '{ logger: false }', lines: "logger.error('a'); Logger.log('b');" };
    expect((await linesOf(10, settings)).collector.traces()).toEqual([]);
  });
});

test('a disabled integration leaves only what Express sees', async () => {
  const env = { REQSIGHT_DISABLED_INTEGRATIONS: '@nestjs/core' };
  const app = await startNest(11, 'express', { env, commonjs: true });
  const thrown = await app.ask(`GET ${ORDERS}/thrown`);
  const requests = [`GET ${ORDERS}/thrown 500`];
  expect((await outcomes(app))(thrown)).toEqual({ requests, exceptions: [], lines: [] });
  expect(app.collector.traces()).toEqual([]);
});

test.each(['express', 'fastify'])(
  'options from a provider apply under register, on %s',
  async (platform) => {
    const app = await startNest(11, platform, {
      commonjs: true,
      imports: `AiModule.forRootAsync({
      imports: [{ module: class {}, providers: [{ provide: 'role', useValue: 'till' }], exports: ['role'] }],
      inject: ['role'],
      useFactory: async (roleName) => ({ roleName, ignore: ['/early'], name: (request) => request.query.as }),
    })`,
    });
    await app.ask('GET /early');
    await app.ask(`GET ${ORDERS}/7?as=order`);
    await outcomes(app);
    expect(app.collector.requests()).toMatchObject([{ name: 'order', role: 'till' }]);
  },
);

test('router settings that follow create() still apply on Express 4', async () => {
  const app = await startNest(10, 'express', {
    ...EXPLICIT,
    setUp: "app.enable('strict routing');",
  });
  expect(await app.ask(`GET ${ORDERS}/7/`)).toMatchObject({ status: 404 });
});

test('a testing module and an app without HTTP are tracked, and a wrong option stops the start', async () => {
  const { child, collector } = await startStack(
    `import { ConsoleLogger, Controller, Get, Logger } from '@nestjs/common';
    import { NestFactory } from '@nestjs/core';
    import { FastifyAdapter } from '@nestjs/platform-fastify';
    import { Test } from '@nestjs/testing';
    import { AiModule } from 'reqsight/nestjs';
    const rootWith = (options) => ({ module: class {}, imports: [AiModule.forRoot(options)] });
    await NestFactory.createApplicationContext(rootWith({ rolename: 'a' }), { abortOnError: false, logger: false })
      .catch((error) => console.log(error.message));
    Logger.overrideLogger(new ConsoleLogger());
    await NestFactory.createApplicationContext(rootWith({ roleName: 'worker' }));
    Logger.log('no HTTP');

    class Fails { run() { throw new Error('tested'); } }
    Get()(Fails.prototype, 'run', Object.getOwnPropertyDescriptor(Fails.prototype, 'run'));
    Controller('fails')(Fails);
    const tested = await Test.createTestingModule({ imports: [rootWith({})], controllers: [Fails] }).compile();
    const app = await tested.createNestApplication(new FastifyAdapter()).init();
    await app.inject('/fails');
    await app.close();`,
    { versions: NEST[11], flag: null },
  );
  const { code, stdout } = await child.exited;
  expect(code).toBe(0);
  expect(stdout).toContain('options.rolename is not an option; did you mean roleName?');
  expect(collector.traces().filter((it) => it.message === 'no HTTP')).toMatchObject([
    { role: 'worker' },
  ]);
  expect(collector.requests()).toMatchObject([{ name: 'GET /fails', responseCode: '500' }]);
  expect(messages(collector.exceptions())).toEqual(['tested']);
});

test('forRootAsync() refuses a mistake', () => {
  expect(() => AiModule.forRootAsync({})).toThrow('needs useFactory');
  expect(() => AiModule.forRootAsync({ useClass: class {} })).toThrow('useClass is not an option');
});
