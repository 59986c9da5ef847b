import { once } from 'node:events';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { DIST } from '../../scripts/paths.js';
import { startFile } from '../support/child.js';
import { startCollector } from '../support/collector.js';

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const SPAN = '00f067aa0ba902b7';
const BIN = join(DIST, 'cli/bin.js');

async function startPipe({ args = [], env, execArgv, respond } = {}) {
  const collector = await startCollector({ respond });
  const child = startFile(BIN, {
    args: ['pipe', ...args],
    env: { APPLICATIONINSIGHTS_CONNECTION_STRING: collector.connectionString, ...env },
    execArgv,
  });
  // One character for each byte, so that the output can be compared exactly.
  child.process.stdout.setEncoding('latin1');
  return { collector, child, stdin: child.process.stdin };
}

/** Pipes `input` through, checks that it came out unchanged, and gives what was forwarded. */
async function pipe(input, options) {
  const { collector, child, stdin } = await startPipe(options);
  stdin.end(input);
  const { stdout, ...result } = await child.exited;
  expect(Buffer.from(stdout, 'latin1').equals(Buffer.from(input))).toBe(true);
  const { items } = collector;
  return { ...result, items, messages: items.map(({ message }) => message) };
}

const jsonLines = (...records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

test("forwards JSON lines in the usual loggers' shapes", async () => {
  const time = new Date(Math.floor(Date.now() / 1000 - 600) * 1000);
  const stack = 'TypeError: boom\n    at pay (/app/pay.js:3:9)';
  const input = jsonLines(
    { level: 40, time: +time, name: 'orders', trace_id: TRACE, span_id: SPAN, n: [1], msg: 'pino' },
    { level: 'error', ts: time / 1000, logger: 'db', msg: 'zap' },
    { '@l': 'Fatal', '@t': time, '@m': 'Serilog' },
    { levelname: 'INFO', level: 20, timestamp: '2001-02-03T04:05:06Z', message: 'old' },
    { level: 50, err: { type: 'TypeError', message: 'boom', stack }, msg: 'failed' },
    { level: 'error', message: 'boom', stack },
  );
  const { items, code, stderr } = await pipe(
    `${input}{"id":9223372036854775809,"loss": NaN,"text":"a:NaN"}`,
    {
      args: ['--role-name', 'legacy'],
    },
  );
  const envelope = { time: time.toISOString() };
  const exceptions = [{ typeName: 'TypeError', message: 'boom', parsedStack: [{ method: 'pay' }] }];
  expect([code, stderr]).toEqual([0, '']);
  expect(items).toMatchObject([
    { message: 'pino', severityLevel: 2, envelope, operationId: TRACE, parentId: SPAN },
    { message: 'zap', severityLevel: 3, envelope, properties: { category: 'db' }, role: 'legacy' },
    { message: 'Serilog', severityLevel: 4, envelope },
    { message: 'old', severityLevel: 1, properties: { timestamp: '2001-02-03T04:05:06Z' } },
    { exceptions, properties: { message: 'failed' } },
    { exceptions },
    { properties: { id: '9223372036854775809', loss: 'NaN', text: 'a:NaN' } },
  ]);
  expect(items[0].properties).toEqual({ category: 'orders', n: '[1]' });
  expect(Date.parse(items[3].envelope.time)).toBeGreaterThan(+time);
});

test('forwards text lines, with their level and the indented lines below them', async () => {
  const lines = [
    ['no error in sight', 1],
    ['10:02:03 \x1b[33mWARN\x1b[0m disk', 2, '10:02:03 WARN disk'],
    ['[error] HTTP 500', 3],
    ['HTTP level=fatal', 4],
    ['Error: boom\n    at pay (/app/pay.js:3:9)', 3],
    ['[10:02:03 WRN] Serilog', 2],
    ['fail: Orders[0]\n      .NET', 3],
    ['Traceback (most recent call last):\n  File "pay.py", line 3\nValueError: boom', 3],
    ['{"cut": ', 1, '{"cut":'],
    ['[1, 2]', 1],
    ['GET /?token=abc', 1, 'GET /?token=REDACTED'],
  ];
  const { items } = await pipe(`${lines.map(([line]) => line).join('\n\n')}\nDEBUG hidden`, {
    env: { TRACEPARENT: `00-${TRACE}-${SPAN}-01` },
  });
  expect(items).toMatchObject(
    lines.map(([line, severityLevel, message = line]) => ({
      message,
      severityLevel,
      operationId: TRACE,
      parentId: SPAN,
    })),
  );
});

test('takes levels by category, and defaults for lines that state none', async () => {
  const input = jsonLines(
    { name: 'orders.db', level: 'debug', msg: 'kept' },
    { name: 'stock', level: 'warn', msg: 'too low' },
  );
  const args = '--level error --level orders=debug,cron=warn --category cron --assume-level warn';
  const { items } = await pipe(`${input}plain\n`, { args: args.split(' ') });
  expect(items).toMatchObject([
    { message: 'kept' },
    { message: 'plain', severityLevel: 2, properties: { category: 'cron' } },
  ]);
});

describe('encodings', () => {
  const text = '{"msg":"café"}\r\nnaïve\rlast';
  const utf16 = (content) => Buffer.from(content, 'utf16le');

  test.each([
    ['UTF-8 with a byte-order mark', `\ufeff${text}`],
    ['UTF-16 LE', utf16(`\ufeff${text}`)],
    ['UTF-16 BE without a mark', utf16(text).swap16()],
    ['a named code page', Buffer.from(text, 'latin1'), ['--encoding', 'windows-1252']],
  ])('%s is read', async (_name, input, args) => {
    expect(await pipe(input, { args })).toMatchObject({
      messages: ['café', 'naïve', 'last'],
      stderr: '',
    });
  });

  test('other bytes pass unchanged, with one notice', async () => {
    const { stderr, code } = await pipe(Buffer.from(Array.from({ length: 999 }, (_, n) => n + 65)));
    expect([code, stderr]).toEqual([0, expect.stringMatching(/^[^\n]+--encoding[^\n]+\n$/)]);
  });

  test('a character that is cut between two writes stays whole', async () => {
    const { collector, child, stdin } = await startPipe();
    const bytes = Buffer.from('first\n😀\n');
    stdin.write(bytes.subarray(0, 8));
    await child.waitForLine('first');
    stdin.end(bytes.subarray(8));
    await child.exited;
    expect(collector.items).toMatchObject([{ message: 'first' }, { message: '😀' }]);
  });
});

test('a line larger than the heap is passed through, and forwarded with a cut', async () => {
  const { collector, child, stdin } = await startPipe({ execArgv: ['--max-old-space-size=48'] });
  let passed = 0;
  child.process.stdout.removeAllListeners('data').on('data', ({ length }) => {
    passed += length;
  });
  const megabyte = Buffer.alloc(1e6, 'x');
  for (let sent = 0; sent < 100; sent++) if (!stdin.write(megabyte)) await once(stdin, 'drain');
  stdin.end('\nnext');
  expect(await child.exited).toMatchObject({ code: 0 });
  expect(passed).toBe(100e6 + 5);
  expect(collector.items).toMatchObject([
    { message: `${'x'.repeat(32_767)}…` },
    { message: 'next' },
  ]);
});

test('20,000 lines at once all arrive', async () => {
  const lines = Array.from({ length: 20_000 }, (_, index) => `line ${index}`);
  const { messages } = await pipe(lines.join('\n'));
  expect(messages.sort()).toEqual(lines.sort());
});

describe('the end', () => {
  test('a signal leaves time for the last lines of the program before', async () => {
    const { collector, child, stdin } = await startPipe();
    stdin.write('{"msg":"running"}\n');
    await child.waitForLine('running');
    child.kill('SIGINT');
    await collector.until(() => collector.items.length === 1);
    stdin.end('shutting down\n');
    expect(await child.exited).toMatchObject({ code: 0, stderr: '' });
    expect(collector.items).toMatchObject([{ message: 'running' }, { message: 'shutting down' }]);
  });

  test('a reader that leaves ends it quietly', async () => {
    const { collector, child, stdin } = await startPipe();
    child.process.stdout.destroy();
    stdin.write('unread\n');
    expect(await child.exited).toMatchObject({ code: 0, stderr: '' });
    expect(collector.items).toMatchObject([{ message: 'unread' }]);
  });

  test('lost lines are counted, and fail the command', async () => {
    const respond = ({ res }) => res.writeHead(400).end();
    const { code, stderr } = await pipe('one\ntwo\n', { respond });
    expect([code, stderr]).toEqual([1, expect.stringContaining('lines lost as rejected: 2')]);
  });
});

describe('it fails, and still passes its input through, when', () => {
  const noAzure = { APPLICATIONINSIGHTS_CONNECTION_STRING: '' };

  test.each([
    [{ APPLICATIONINSIGHTS_CONNECTION_STRING: 'InstrumentationKey=x' }, /not a GUID.*nowhere/, []],
    [{ ...noAzure, OTEL_EXPORTER_OTLP_ENDPOINT: 'not a URL' }, /is not a URL[^\n]+\n$/, []],
    [{ OTEL_EXPORTER_OTLP_LOGS_ENDPOINT: 'not a URL' }, /is not a URL/, ['one']],
  ])('a destination cannot be used: %j', async (env, words, messages) => {
    expect(await pipe('one\n', { env })).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(words),
      messages,
    });
  });

  test.for([
    ['spool', 'wait on disk for the next run: 1'],
    ['memory', 'lost as closed: 1'],
  ])('the collector is down, in %s mode', async ([mode, words]) => {
    const respond = ({ res }) => res.writeHead(503).end();
    const { code, stderr } = await pipe('one\n', {
      respond,
      env: { REQSIGHT_DELIVERY_MODE: mode },
    });
    expect([code, stderr]).toEqual([1, expect.stringContaining(words)]);
  });
});

test('a bad endpoint for another signal does not fail it', async () => {
  const env = { OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: 'not a URL' };
  expect(await pipe('one\n', { env })).toMatchObject({ code: 0, messages: ['one'] });
});

test('removes links and cursor codes, and gets through a huge code that never ends', async () => {
  const link = '\x1b]8;;file:///a\x07a\x1b]8;;\x1b\\ \x9b1mb\x1b(B\x1b[2K';
  const { messages } = await pipe(`${link}\n\x1b${';#'.repeat(500_000)}\nnext`);
  expect(messages).toEqual(['a b', expect.stringContaining(';#;#'), 'next']);
});

test('with no destination it only passes through, and says so', async () => {
  const { code, stderr } = await pipe('one\n', {
    env: { APPLICATIONINSIGHTS_CONNECTION_STRING: '' },
  });
  expect([code, stderr]).toEqual([0, expect.stringContaining('lines are only passed through')]);
});

test.each([
  ['--level=loud', '--level is "loud"; pass trace, debug'],
  ['--level=orders.*=warn', 'pass a prefix without the *'],
  ['--encoding=ansi', '--encoding is "ansi"; pass a name such as'],
])('%s is refused', async (argument, message) => {
  const { code, stderr } = await startFile(BIN, { args: ['pipe', argument] }).exited;
  expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
});
