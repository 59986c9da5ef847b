import { once } from 'node:events';
import { expect, test } from 'vitest';
import { runScript, startScript } from '../support/child.js';

const SET_UP = `import { configure } from 'reqsight';
  import { text } from 'node:stream/consumers';
  const client = configure({ delivery: { exitTimeoutMs: Number(process.env.PATIENCE) } });
  const track = (count) => {
    for (let n = 0; n < count; n++) client.trackTrace({ message: String(n).padEnd(20_000) });
  };
  const report = () => console.error('stats', JSON.stringify(client.stats()));`;

function start(source, patienceMs = 20_000) {
  const child = startScript(SET_UP + source, { env: { PATIENCE: patienceMs } });
  const stats = async () => JSON.parse((await child.waitForLine(/^stats/, 'stderr')).slice(6));
  return { child, stats };
}

const numbersIn = (stdout) =>
  stdout
    .trimEnd()
    .split('\n')
    .map((line) => Number(JSON.parse(line).message));

test('a pipe that is not read stops neither the app nor its exit, and drops are counted', async () => {
  const { child, stats } = start('track(1000); report(); process.exitCode = 4;', 100);
  child.process.stdout.pause();
  const exit = once(child.process, 'exit');
  const { sent, waiting, dropped } = await stats();
  expect(sent + waiting + dropped['stdout-full']).toBe(1000);
  expect(waiting * 40_000).toBeLessThan(17 * 2 ** 20);
  expect(await exit).toEqual([4, null]);
  child.process.stdout.resume();
  expect((await child.exited).stdout.split('\n')).toHaveLength(sent + 1);
  expect(child.stderr).toContain('stdout is full or is not being read');
});

test.for([
  ['the script ends', '', { code: 0 }],
  ['process.exit()', 'process.exit(3);', { code: 3 }],
  ['SIGTERM', 'setInterval(() => {}, 1000);', { signal: 'SIGTERM' }],
])('queued lines get out whole and in order at %s', async ([, ending, exit]) => {
  const { child, stats } = start(`track(100); report(); ${ending}`);
  child.process.stdout.pause();
  expect((await stats()).waiting).toBeGreaterThan(0);
  if (exit.signal) child.kill(exit.signal);
  child.process.stdout.resume();
  expect(await child.exited).toMatchObject(exit);
  expect(numbersIn(child.stdout)).toEqual([...Array(100).keys()]);
});

test('lines for a closed stdout count as dropped', async () => {
  const { child, stats } = start('await text(process.stdin); track(3); report();');
  await once(child.process.stdout.destroy(), 'close');
  child.process.stdin.end();
  expect(await stats()).toMatchObject({ sent: 0, dropped: { 'stdout-closed': 3 } });
  expect((await child.exited).code).toBe(0);
});

test("users' control characters reach stdout escaped", async () => {
  const message = 'a\x1b[2J\x9b2J\u202e';
  const { stdout } = await runScript(`import { getClient } from 'reqsight';
    getClient().trackTrace({ message: ${JSON.stringify(message)} });`);
  expect(stdout).toMatch(/^[ -~]+\n$/);
  expect(JSON.parse(stdout).message).toBe(message);
});
