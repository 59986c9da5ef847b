import { EventEmitter, once } from 'node:events';
import { createRequire } from 'node:module';
import { PassThrough } from 'node:stream';
import { withScope } from 'reqsight';
import { instrument } from 'reqsight/winston';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { startTracking } from '../support/tracking.js';
import { inTrace, startStack, VERSIONS } from './support.js';

const MESSAGE = Symbol.for('message');
const CARD = '4111222233334444';
const hideCard = (text) => text.replaceAll(CARD, '****');

describe.each(VERSIONS)('%s winston', (versions) => {
  const load = createRequire(new URL(`${versions}/package.json`, import.meta.url));
  const winston = load('winston');
  const { combine, colorize, errors, json, label, metadata, prettyPrint, printf, simple, splat } =
    winston.format;
  const change = (edit) => winston.format((info) => Object.assign(info, edit(info)))();

  /** Each of `transports` is the options of one that adds its text to `lines`. */
  async function start({ transports = [{}], ...options } = {}, clientOptions) {
    const tracking = await startTracking(clientOptions);
    const lines = [];
    const log = (info, done) => done(void lines.push(info[MESSAGE]));
    const made = transports.map((one) => new winston.Transport({ log, ...one }));
    const logger = winston.createLogger({ ...options, transports: made });
    instrument(logger, { client: tracking.client });
    return { ...tracking, logger, lines };
  }

  test.each([
    ['register, as CommonJS', { commonjs: true, flag: '--require' }, ''],
    ['register and instrument()', {}, 'instrument(instrument(logger)); instrument(winston);'],
    ['instrument()', { flag: null }, 'instrument(logger.child({})); instrument(winston);'],
  ])('ten requests own their lines, under %s', async (_, how, setUp) => {
    const imports = how.commonjs
      ? `const [express, winston, { aiMiddleware }] = ['express', 'winston', 'reqsight/express'].map(require);`
      : `import express from 'express';
        import winston from 'winston';
        import { aiMiddleware } from 'reqsight/express';
        import { instrument } from 'reqsight/winston';`;
    const app = await startStack(
      `${imports}
      const printing = () => new winston.Transport({
        log: (info, done) => done(console.log(info[Symbol.for('message')])),
      });
      const logger = winston.createLogger({ transports: [printing()] });
      winston.add(printing());
      ${setUp}
      const app = express().use(aiMiddleware({ captureConsole: true }));
      app.get('/', (req, res, next) => setImmediate(() => {
        logger.info('login', { password: 'hunter2' });
        logger.debug('not written');
        winston.warn('by default');
        const error = new RangeError('locked');
        logger.child({ part: 'locks' }).error(error);
        next(error);
      }));
      app.use((error, req, res, next) => res.sendStatus(500));
      const server = app.listen(0, '127.0.0.1', () => console.log('port', server.address().port));`,
      { versions, ...how },
    );
    const answers = await Promise.all(Array.from({ length: 10 }, () => app.ask('GET /')));
    const { stdout, stderr } = await app.stop();
    expect(stderr).toBe('');
    for (const answer of answers) {
      expect(stdout.split(`"trace_id":"${answer.traceId}"`)).toHaveLength(4);
      expect(inTrace(app.collector.traces(), answer)).toMatchObject([
        { message: 'login', severityLevel: 1, properties: { password: 'REDACTED' } },
        { message: 'by default', severityLevel: 2 },
      ]);
      expect(inTrace(app.collector.exceptions(), answer)).toMatchObject([
        { exceptions: [{ typeName: 'RangeError' }], properties: { part: 'locks' } },
      ]);
    }
  });

  test.each([
    ['the logger', { format: json() }, {}],
    ['the transport', {}, { format: json() }],
  ])('behind a slow transport, lines keep their request; format on %s', async (_, on, own) => {
    const written = [];
    const progress = new EventEmitter();
    const allWritten = once(progress, 'end');
    const log = (info, done) => {
      if (written.push(JSON.parse(info[MESSAGE])) === 100) progress.emit('end');
      setImmediate(done);
    };
    const transports = [{ log, ...own }];
    const { client, logger, settle } = await start({ ...on, transports });
    const shared = { message: 'again' };
    const spans = Array.from({ length: 50 }, (_, index) =>
      client.operation({ name: 'job' }, ({ spanId }) => {
        logger.info('step', { index }).info(shared);
        return [spanId, spanId];
      }),
    ).flat();
    await allWritten;
    expect(written.map((line) => line.span_id)).toEqual(spans);
    expect((await settle({ trace: 100 })).traces().map((item) => item.parentId)).toEqual(spans);
    expect(shared).not.toHaveProperty('span_id');
  });

  const inFields = change(({ message }) => ({ message: hideCard(message), card: '****' }));
  const inText = printf(({ message, ...rest }) => hideCard(`${message} ${JSON.stringify(rest)}`));
  const replacer = (_, value) => (typeof value === 'string' ? hideCard(value) : value);
  const omitting = printf(
    ({ message, card, stack, ...rest }) => hideCard(message) + JSON.stringify(rest),
  );
  test.each([
    ["the logger's format", { format: combine(inFields, json()) }],
    ['a JSON replacer', { format: json({ replacer }) }],
    ['printf', { format: inText }],
    ['printf, by leaving it out', { format: omitting }],
    ["a transport's format", { transports: [{ format: combine(inFields, simple()) }] }],
    ['one transport of three', { transports: [{}, { format: inText }, { format: simple() }] }],
  ])('what is redacted by %s is not exported', async (_, options) => {
    const { logger, settle } = await start(options);
    logger.info(`paid with ${CARD}`, { card: CARD, plan: 'gold' });
    logger.error('failed:', new TypeError(`bad card ${CARD}`));
    const collector = await settle({ trace: 1, exception: 1 });
    expect(JSON.stringify(collector.items)).not.toContain(CARD);
    expect(collector.traces()).toMatchObject([
      { message: expect.stringMatching(/^paid with \S+$/), properties: { plan: 'gold' } },
    ]);
    expect(collector.exceptions()[0].exceptions).toMatchObject([{ typeName: 'TypeError' }]);
  });

  test('a line that no transport writes is not forwarded, and each format runs once', async () => {
    const filter = vi.fn((info) => !info.isPrivate && info);
    const transports = [{ format: winston.format(filter)(), level: 'warn' }, { silent: true }];
    const { logger, settle } = await start({ transports });
    logger.warn('filtered', { isPrivate: true }).info('too low').warn('kept');
    expect((await settle()).traces()).toMatchObject([{ message: 'kept' }]);
    expect(filter).toHaveBeenCalledTimes(2);
  });

  test.each([
    ['colours', combine(colorize({ all: true }), simple())],
    ['prettyPrint', prettyPrint()],
    ['metadata', combine(metadata(), json())],
    ['logstash', winston.format.logstash()],
  ])('an item is the same with %s', async (_, last) => {
    const format = combine(splat(), label({ label: 'orders' }), winston.format.timestamp(), last);
    const { logger, settle } = await start({ format });
    logger.info('order %d is paid', 7, { lines: [{ note: 'a\nb' }] });
    const [{ message, properties }] = (await settle()).traces();
    expect(message).toBe('order 7 is paid');
    expect(properties).toEqual({ category: 'orders', lines: '[{"note":"a\\nb"}]' });
  });

  test.each([
    ['json', json()],
    ['errors', combine(errors({ stack: true }), json())],
    ['simple', simple()],
  ])('each way to log an error gives an exception, with %s', async (_, format) => {
    const { client, logger, settle } = await start({ format, defaultMeta: { service: 'shop' } });
    const ways = [
      (error) => logger.error(error),
      (error) => logger.child({}).error(error),
      (error) => logger.error('failed', error),
      (error) => logger.error(error, { order: 7 }),
      (err) => logger.error('failed', { err }),
      (error) => logger.log({ level: 'error', message: 'failed', error }),
    ];
    for (const way of ways) {
      const error = new RangeError('too late', { cause: new Error('closed') });
      client.operation({ name: 'job' }, () => way(Object.assign(error, { code: 'E1', sql: CARD })));
      expect(error).not.toHaveProperty('trace_id');
    }
    const collector = await settle();
    expect(JSON.stringify(collector.items)).not.toContain(CARD);
    expect(collector.exceptions()).toMatchObject(
      ways.map(() => ({
        exceptions: [{ typeName: 'RangeError', message: 'too late' }, { message: 'closed' }],
        properties: { 'err.code': 'E1', service: 'shop' },
      })),
    );
  });

  test('a text format decides the fields, but an object that it garbles is kept', async () => {
    const { logger, settle } = await start({ format: printf(({ message }) => `${message}`) });
    logger.info('paid', { plan: 'gold' }).info({ order: 7 });
    const traces = (await settle()).traces();
    expect(traces.map(({ message, properties }) => [message, properties])).toEqual([
      ['paid', {}],
      ['{"order":7}', {}],
    ]);
  });

  test('custom levels rank by their neighbours, and logLevels matches the label', async () => {
    const levels = { crit: 0, bad: 1, error: 2, audit: 3, info: 4, chatty: 5 };
    const logLevels = { default: 'trace', db: 'error' };
    const { logger, settle } = await start({ levels, level: 'chatty' }, { logLevels });
    for (const level in levels) logger[level](level);
    logger.child({ label: 'db.pool' }).info('too low');
    const traces = (await settle()).traces();
    expect(traces.map((item) => item.severityLevel)).toEqual([4, 3, 3, 1, 1, 0]);
    expect(traces[3].properties).toEqual({ level: 'audit' });
  });

  test("a line has its scope's properties, and a format's error reaches the app", async () => {
    const stream = new PassThrough({ encoding: 'utf8' });
    const format = combine(
      change((info) => info.fail?.()),
      json(),
    );
    const { logger, warnings } = await start({ format });
    logger.add(new winston.transports.Stream({ stream }));
    onTestFinished(() => logger.close());
    withScope({ tenant: 'north' }, () => logger.info('paid'));
    expect(JSON.parse(stream.read())).toEqual({ level: 'info', message: 'paid', tenant: 'north' });
    expect(() => logger.info('paid', { fail: () => JSON.parse('{') })).toThrow(SyntaxError);
    expect(warnings).toEqual([]);
  });
});

test('instrument() refuses what is not a logger', () => {
  expect(() => instrument({ transports: [] })).toThrow(/winston.createLogger/);
});
