import { describe, expect, test } from 'vitest';
import { inTrace, startStack } from './support.js';
import { TEN_AT_ONCE } from './ten-at-once.js';

const COPIES = [
  ['oldest', 'pino-9.0'],
  ['oldest', 'pino'],
  ['newest', 'pino'],
];

const jsonLines = (text) =>
  text
    .split('\n')
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line));

describe.each(COPIES)('%s %s under register', (versions, name) => {
  test.each(['undefined', 'withTelemetry'])('forwards each line once, with %s', async (wrap) => {
    const { child, collector } = await startStack(
      `import pino from '${name}';
      import { configure } from 'reqsight';
      import { withTelemetry } from 'reqsight/pino';
      ${TEN_AT_ONCE}
      configure({ captureConsole: true, logLevels: { 'shop.quiet': 'error' } });
      const options = {
        name: 'shop',
        messageKey: 'text',
        redact: ['card'],
        customLevels: { audit: 35 },
        mixin: () => ({ region: 'north' }),
      };
      const log = pino(${wrap}?.(options) ?? options, { write: (line) => console.log(line.trim()) });
      await tenAtOnce('order', async (index) => {
        await new Promise(setImmediate);
        log.child({ index }).audit({ card: '4111', password: 'hunter2' }, 'paid');
        log.child({ name: 'shop.quiet' }).warn('only written');
        log.debug('not even written');
        log.error(new RangeError('too late'));
      });
      await exit();`,
      { versions },
    );
    const { stdout, stderr } = await child.exited;
    expect(stderr).toBe('');
    const written = jsonLines(stdout);
    expect(written).toHaveLength(30);
    expect(collector.traces()).toHaveLength(10);
    expect(collector.exceptions()).toHaveLength(10);
    for (const { id, operationId } of collector.requests()) {
      const [line] = written.filter(({ span_id }) => span_id === id);
      expect(line).toMatchObject({ trace_id: operationId, text: 'paid', password: 'hunter2' });
      expect(collector.traces().find(({ parentId }) => parentId === id)).toMatchObject({
        message: 'paid',
        properties: {
          category: 'shop',
          level: 'audit',
          region: 'north',
          index: String(line.index),
          card: '[Redacted]',
          password: 'REDACTED',
        },
      });
      const { exceptions } = collector.exceptions().find(({ parentId }) => parentId === id);
      expect(exceptions).toMatchObject([{ typeName: 'RangeError', message: 'too late' }]);
    }
  });
});

describe.each(['oldest', 'newest'])('request loggers under register, %s', (versions) => {
  test.each([
    [
      'pino-http',
      ['in the handler', 'request completed'],
      `const app = require('express')().use(require('pino-http')());
      app.get('/', (req, res) => { req.log.info('in the handler'); res.end(); });
      const server = app.listen(0, '127.0.0.1', () => console.log('port', server.address().port));`,
    ],
    [
      'Fastify',
      ['incoming request', 'in the handler', 'request completed'],
      `const app = require('fastify')({ logger: true });
      app.get('/', async (request) => { request.log.info('in the handler'); return 'ok'; });
      app.listen({ port: 0, host: '127.0.0.1' }).then(() => console.log('port', app.server.address().port));`,
    ],
  ])('%s', async (_, messages, source) => {
    const app = await startStack(source, { versions, commonjs: true, flag: '--require' });
    const headers = { authorization: 'Bearer hunter2' };
    const answers = await Promise.all(
      Array.from({ length: 10 }, () => app.ask('GET /', { headers })),
    );
    await app.stop();
    for (const answer of answers)
      expect(inTrace(app.collector.traces(), answer).map((item) => item.message)).toEqual(messages);
    expect(JSON.stringify(app.collector.items)).not.toContain('hunter2');
  });
});

test("reqsight's own lines are not forwarded", async () => {
  const { child, collector } = await startStack(
    `import { configure, createClient } from 'reqsight';
    ${TEN_AT_ONCE}
    configure({ connectionString: process.env.APPLICATIONINSIGHTS_CONNECTION_STRING });
    delete process.env.APPLICATIONINSIGHTS_CONNECTION_STRING;
    const printing = createClient();
    printing.trackEvent({ name: 'printed' });
    getClient().operation({ name: 'job', kind: 'wrong' }, () => {});
    await printing.flush();
    await exit();`,
  );
  const { stdout, stderr } = await child.exited;
  expect(stdout).toContain('printed');
  expect(stderr).toContain('wrong');
  expect(collector.traces()).toEqual([]);
});

test('a logger is left alone once pino is disabled', async () => {
  const { child, collector } = await startStack(
    `import pino from 'pino';
    import { configure } from 'reqsight';
    ${TEN_AT_ONCE}
    const log = pino({ base: null, timestamp: false });
    configure({ disabledIntegrations: ['pino'] });
    getClient().operation({ name: 'job' }, () => log.info('paid'));
    await exit();`,
  );
  expect(jsonLines((await child.exited).stdout)).toEqual([{ level: 30, msg: 'paid' }]);
  expect(collector.traces()).toEqual([]);
});
