// Kills, freezes and clock steps lose no backlog, and send nothing twice.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { DIST } from '../../scripts/paths.js';
import { startScript } from '../support/child.js';
import { signal } from '../support/servers.js';
import {
  accepting,
  answering,
  clientOf,
  hanging,
  inTurn,
  numbered,
  OUTPUTS,
  spoolFiles,
  track,
} from './support.js';

const isLinux = process.platform === 'linux';

function startApp(to, delivery, source) {
  const options = { ...to, delivery, metrics: { standard: false, process: false } };
  return startScript(`import { createClient } from 'reqsight';
    const client = createClient(${JSON.stringify(options)});
    ${source}`);
}

/** Takes the first post, and answers it only at `reply()`, which resolves once that is written. */
function holdFirstReply(collector) {
  const taken = signal();
  collector.respond = inTurn(({ items, accept, res }) => {
    accept(items);
    taken.resolve({ reply: () => once(res.end('{}'), 'finish') });
  });
  return taken;
}

function stepClock(ms) {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + ms });
  onTestFinished(() => vi.useRealTimers());
}

describe.each(['azure', 'otlp'])('with %s', (output) => {
  test.each([
    ['never answers', () => hanging],
    [
      'asks for an hour, and then takes a batch',
      () => inTurn(answering(429, { 'retry-after': '3600' }), ...Array(3).fill(accepting)),
    ],
  ])('kill -9 loses no backlog behind a collector that %s', async (_what, responder) => {
    const { collector, to, arrived } = await OUTPUTS[output]({ respond: responder() });
    const child = startApp(
      to,
      { maxBatchItems: 10, sendTimeoutMs: 60_000 },
      `for (let number = 0; number < 200; number++) client.trackEvent({ name: String(number) });
      setInterval(() => client.stats().waiting || console.log('safe'), 20);`,
    );
    await child.waitForLine('safe');
    child.kill('SIGKILL');
    await child.exited;
    const staleSockets = new Set(collector.sockets);
    collector.respond = (post) => staleSockets.has(post.req.socket) || accepting(post);
    await clientOf({}, to).client.flush();
    expect(arrived().sort()).toEqual(numbered(200).sort());
    expect(spoolFiles()).toEqual([]);
  });

  test.each([600_000, -600_000])('a clock step of %d ms sends nothing twice', async (stepMs) => {
    const { collector, to, arrived } = await OUTPUTS[output]();
    const taken = holdFirstReply(collector);
    const { client } = clientOf({}, { ...to, delivery: { mode: 'write-first' } });
    track(client, ['a']);
    const sending = client.flush();
    const { reply } = await taken;
    stepClock(stepMs);
    const again = client.flush();
    expect(await clientOf({}, to).client.flush()).toMatchObject({ sent: 0 });
    await Promise.all([reply(), sending, again]);
    expect([arrived(), spoolFiles()]).toEqual([['a'], []]);
  });

  test.each([
    ['memory', 'flush()'],
    ['spool', 'flush()'],
    ['write-first', 'flush()'],
    ['spool', 'close({ timeoutMs: 1000 })'],
  ])('in %s mode, a reply that came during a freeze in %s counts', async (mode, call) => {
    const { collector, to, arrived } = await OUTPUTS[output]();
    const taken = holdFirstReply(collector);
    // The process freezes as its input arrives, and stays so until its timeouts are long past.
    const child = startApp(
      to,
      { mode, sendTimeoutMs: 1000 },
      `client.trackEvent({ name: 'a' });
      process.stdin.once('data', () => {
        console.log('frozen');
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500);
      });
      console.log('sent', (await client.${call}).sent);`,
    );
    const { reply } = await taken;
    child.process.stdin.end('freeze');
    await child.waitForLine('frozen');
    await reply();
    expect(await child.exited).toMatchObject({ stdout: 'frozen\nsent 1\n', stderr: '' });
    expect([arrived(), spoolFiles()]).toEqual([['a'], []]);
  });
});

test.runIf(isLinux)('a stopped process keeps its claim, however old that looks', async () => {
  const { collector, to, arrived } = await OUTPUTS.azure();
  const taken = holdFirstReply(collector);
  const child = startApp(
    to,
    { mode: 'write-first' },
    `const { now } = Date;
    Date.now = () => now() - 3_600_000;
    client.trackEvent({ name: 'a' });
    await client.close();`,
  );
  const { reply } = await taken;
  child.kill('SIGSTOP');
  await reply();
  expect(await clientOf({}, to).client.flush()).toMatchObject({ sent: 0 });
  child.kill('SIGCONT');
  await child.exited;
  expect([arrived(), spoolFiles()]).toEqual([['a'], []]);
});

test.runIf(isLinux)("a terminated worker's claim is void, though its process lives", async () => {
  const { collector, to } = await OUTPUTS.azure({ respond: inTurn(hanging) });
  const worker = new Worker(
    `const client = require(${JSON.stringify(`${DIST}/cjs/index.cjs`)})
      .createClient(${JSON.stringify({ ...to, delivery: { mode: 'write-first' } })});
    client.trackEvent({ name: 'a' });
    client.flush();`,
    { eval: true },
  );
  await collector.until(() => collector.posts.length === 1);
  const { client } = clientOf({}, to);
  expect(await client.flush()).toMatchObject({ sent: 0 });
  await worker.terminate();
  await expect.poll(() => client.flush().then(() => client.stats().sent)).toBe(1);
});
