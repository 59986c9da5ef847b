import { instrument } from 'reqsight/bunyan';
import { describe, expect, test } from 'vitest';
import { inTrace, startStack, VERSIONS } from './support.js';

describe.each(VERSIONS)('%s bunyan', (versions) => {
  test.each([
    ['register, as CommonJS', { commonjs: true, flag: '--require' }, ''],
    ['register and instrument()', {}, 'instrument(instrument(logger));'],
    ['instrument()', { flag: null }, 'instrument(logger);'],
  ])('ten requests own their lines, under %s', async (_, how, setUp) => {
    const imports = how.commonjs
      ? `const [express, bunyan, { aiMiddleware }] = ['express', 'bunyan', 'reqsight/express'].map(require);`
      : `import bunyan from 'bunyan';
        import express from 'express';
        import { aiMiddleware } from 'reqsight/express';
        import { instrument } from 'reqsight/bunyan';`;
    const app = await startStack(
      `${imports}
      const logger = bunyan.createLogger({
        name: 'shop',
        level: 'debug',
        serializers: { ...bunyan.stdSerializers, card: () => '****' },
        stream: { write: (line) => console.log(line.trim()) },
      });
      ${setUp}
      const app = express().use(aiMiddleware({ captureConsole: true }));
      app.get('/', (req, res, next) => setImmediate(() => {
        logger.child({ card: 'hunter2' }, false).child({ depth: 1 }, true).info({ password: 'hunter2' }, 'order %d', 7);
        logger.debug('only written');
        res.setHeader('set-cookie', 'a=hunter2').writeHead(500);
        logger.warn({ req, res, name: 'ann' }, 'slow');
        const error = Object.assign(new RangeError('locked'), { code: 'E1' });
        logger.fatal(error);
        next(error);
      }));
      app.use((error, req, res, next) => res.end());
      const server = app.listen(0, '127.0.0.1', () => console.log('port', server.address().port));`,
      { versions, ...how },
    );
    const headers = { 'x-session': 'hunter2' };
    const answers = await Promise.all(
      Array.from({ length: 10 }, () => app.ask('GET /', { headers })),
    );
    const { stdout, stderr } = await app.stop();
    expect(stderr).toBe('');
    expect(JSON.stringify(app.collector.items)).not.toContain('hunter2');
    for (const answer of answers) {
      expect(stdout.split(`"trace_id":"${answer.traceId}"`)).toHaveLength(5);
      const traces = inTrace(app.collector.traces(), answer);
      expect(traces).toMatchObject([
        { message: 'order 7', severityLevel: 1 },
        { message: 'slow', severityLevel: 2, properties: { category: 'shop', name: 'ann' } },
      ]);
      expect(traces[0].properties).toEqual({
        category: 'shop',
        card: '****',
        depth: '1',
        password: 'REDACTED',
      });
      expect(inTrace(app.collector.exceptions(), answer)).toMatchObject([
        {
          severityLevel: 4,
          exceptions: [{ typeName: 'RangeError', message: 'locked' }],
          properties: { 'err.code': 'E1' },
        },
      ]);
    }
  });
});

test('a disabled logger is left alone, unless it went to instrument()', async () => {
  const { child, collector } = await startStack(
    `import bunyan from 'bunyan';
    import { getClient } from 'reqsight';
    import { instrument } from 'reqsight/bunyan';
    import winston from 'winston';
    getClient().operation({ name: 'job' }, () => {
      bunyan.createLogger({ name: 'shop' }).info('by bunyan');
      winston.add(new winston.transports.Console()).info('by winston');
      instrument(bunyan.createLogger({ name: 'shop', stream: { write() {} } })).info('asked for');
    });`,
    { env: { REQSIGHT_DISABLED_INTEGRATIONS: 'bunyan,winston' } },
  );
  expect((await child.exited).stdout).not.toContain('trace_id');
  expect(collector.traces()).toMatchObject([{ message: 'asked for' }]);
});

test('instrument() refuses what is not a logger', () => {
  expect(() => instrument(console)).toThrow(/bunyan.createLogger/);
});
