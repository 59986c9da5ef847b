import { describe, expect, test } from 'vitest';
import { clientOf, names } from '../delivery/support.js';
import { runScript, startScript } from '../support/child.js';
import { startCollector } from '../support/collector.js';

const TRACKED = `import { getClient } from 'reqsight';
  const client = getClient();
  client.trackEvent({ name: 'started' });`;

async function start(source) {
  const collector = await startCollector();
  const env = { APPLICATIONINSIGHTS_CONNECTION_STRING: collector.connectionString };
  const child = startScript(`${TRACKED}\n${source}`, { env });
  /** All that has arrived, once a next start has sent what was saved. */
  const delivered = async () => {
    await clientOf(collector).client.flush();
    return collector;
  };
  return { child, delivered };
}

describe('signals end an app as they do without reqsight', () => {
  const DRAIN = `() => setTimeout(() => process.exit(7), 300)`;
  const WAIT = `; setInterval(() => {}, 1000); setImmediate(console.log, 'ready');`;

  test.for([
    `process.once('SIGTERM', ${DRAIN})${WAIT}`,
    `process.prependOnceListener('SIGTERM', ${DRAIN})${WAIT}`,
    `process.prependListener('SIGTERM', function first() {
      process.off('SIGTERM', first);
      setTimeout(() => process.exit(7), 300);
    })${WAIT}`,
    `process.prependListener('SIGTERM', () => process.exit(process.listenerCount('SIGTERM')))${WAIT}`,
    // The signal is raised again when nothing keeps the event loop alive any more.
    `const alive = setInterval(() => {}, 1000);
    process.once('SIGTERM', () => setTimeout(() => {
      clearInterval(alive);
      process.kill(process.pid, 'SIGTERM');
    }, 300));
    setImmediate(console.log, 'ready');`,
    `process.kill(process.pid, 'SIGINT'); process.exit(7);`,
    `process.emit('SIGTERM'); process.emit('SIGINT', 'SIGINT'); setTimeout(() => process.exit(7), 300);`,
  ])('%s', async (source) => {
    const outcome = async (child) => {
      if (source.includes('ready'))
        await child.waitForLine('ready').then(() => child.kill('SIGTERM'));
      const { code, signal } = await child.exited;
      return { code, signal };
    };
    const { child, delivered } = await start(source);
    const [tracked, plain] = await Promise.all([child, startScript(source)].map(outcome));
    expect(tracked).toEqual(plain);
    expect(names((await delivered()).events())).toContain('started');
  });
});

test.for([
  `process.on('beforeExit', () => client.trackEvent({ name: 'last' }));`,
  `process.prependListener('beforeExit', () => client.trackEvent({ name: 'last' }));`,
  `process.on('beforeExit', async () => { client.trackEvent({ name: 'last' }); await client.flush(); });`,
  `process.once('beforeExit', () => setTimeout(() => client.trackEvent({ name: 'last' }), 300));`,
  `setInterval(() => client.trackEvent({ name: 'last' }), 1).unref();`,
])('a script still ends with %s', async (source) => {
  const { child, delivered } = await start(`${source} process.exitCode = 4;`);
  expect(await child.exited).toMatchObject({ code: 4, stderr: '' });
  expect(new Set(names((await delivered()).events()))).toEqual(new Set(['started', 'last']));
});

test.for([
  `process.on('beforeExit', (code) => console.log('bye', code));`,
  `let left = 3;
  process.on('beforeExit', () => left-- && setTimeout(console.log, 1, 'more work'));
  process.on('beforeExit', () => console.log('bye'));`,
  `process.on('beforeExit', () => { console.log('bye'); process.exit(5); });`,
  `process.on('beforeExit', () => console.log('bye')); process.emit('beforeExit'); console.log('emitted');`,
])('beforeExit listeners run as they do without reqsight: %s', async (source) => {
  const { child, delivered } = await start(source);
  const [tracked, plain] = await Promise.all([child.exited, startScript(source).exited]);
  expect(plain.stdout).toContain('bye');
  expect(tracked).toEqual(plain);
  expect(names((await delivered()).events())).toEqual(['started']);
});

describe.for([`new Error('boom')`, `'boom'`])('a crash by %s is one exception', (thrown) => {
  const serve = (handler) => `const { aiHandler } = await import('reqsight/http');
    const server = (await import('node:http')).createServer(aiHandler(${handler}));
    server.listen(0, '127.0.0.1', () => fetch('http://127.0.0.1:' + server.address().port).catch(() => {}));`;

  test.for([
    serve(`async (req, res) => { res.write('a'); await 0; throw thrown; }`),
    `process.on('unhandledRejection', (reason) => { throw reason; }); Promise.reject(thrown);`,
    `process.on('uncaughtException', (exception) => {
      client.trackException({ exception });
      process.exit(1);
    });
    setImmediate(() => { throw thrown; });`,
    `client.operation({ name: 'job' }, async () => { throw thrown; });`,
  ])('%s', async (source) => {
    const { child, delivered } = await start(`const thrown = ${thrown}; ${source}`);
    expect((await child.exited).code).toBeGreaterThan(0);
    expect((await delivered()).exceptions()).toMatchObject([{ exceptions: [{ message: 'boom' }] }]);
  });
});

test('one error that goes uncaught twice is two exceptions', async () => {
  const { stdout } = await runScript(`${TRACKED}
    const telemetry = (await import('reqsight/testing')).captureTelemetry();
    const shared = new Error('boom');
    process.on('uncaughtException', () => console.log(telemetry.items('exception').length));
    for (const _ of [1, 2]) setImmediate(() => { throw shared; });`);
  expect(stdout.split('\n').slice(1)).toEqual(['1', '2', '']);
});
