import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { appFolder, tempFolder } from '../support/child.js';
import { BIN, REQUEST, servesItself, startRun } from './support.js';

const env = { npm_config_update_notifier: 'false' };
const READY = 'console.log("ready " + process.ppid)';

const project = (source) =>
  appFolder({ 'package.json': { scripts: { dev: 'node app.js' } }, 'app.js': source });

/** Prints each signal, until SIGUSR2. */
const COUNTER = `
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => console.log('got', signal));
  process.on('SIGUSR2', () => setImmediate(() => process.exit(5)));
  setInterval(() => {}, 1000);
  ${READY};`;

/** Runs `reqsight run` on a pseudo-terminal. */
function startInTerminal(cwd, args) {
  const command = `exec "${process.execPath}" "${BIN}" run --port 0 ${args}`;
  const terminal = spawn('script', ['-qefc', command, '/dev/null'], {
    cwd,
    env: { ...process.env, CI: '', SHELL: '/bin/sh' },
  });
  onTestFinished(() => terminal.kill('SIGKILL'));
  let screen = '';
  terminal.stdout.on('data', (text) => {
    screen += text;
  });
  return {
    type: (keys) => terminal.stdin.write(keys),
    exited: once(terminal, 'close').then(([code]) => ({ code, screen })),
    async waitFor(pattern) {
      while (!pattern.test(screen)) await once(terminal.stdout, 'data');
      return pattern.exec(screen);
    },
  };
}

const onLinux = test.runIf(process.platform === 'linux');

onLinux('Ctrl-C in a terminal reaches the app once, also if npx repeats it', async () => {
  const terminal = startInTerminal(
    project(`${COUNTER} console.log(process.stdin.isTTY)`),
    'app.js',
  );
  const [, supervisor] = await terminal.waitFor(/ready (\d+).*true/s);
  const [, run] = /PPid:\s+(\d+)/.exec(readFileSync(`/proc/${supervisor}/status`, 'utf8'));
  terminal.type('\x03');
  await terminal.waitFor(/got SIGINT/);
  process.kill(run, 'SIGINT');
  process.kill(run, 'SIGTERM');
  await terminal.waitFor(/got SIGTERM/);
  process.kill(run, 'SIGUSR2');
  const { code, screen } = await terminal.exited;
  expect(screen.match(/got \w+/g)).toEqual(['got SIGINT', 'got SIGTERM']);
  expect(code).toBe(5);
});

onLinux('in a terminal, the viewer stays open after the app, unless told not to', async () => {
  const cwd = project(servesItself('process.exit(4)'));
  const terminal = startInTerminal(cwd, 'app.js');
  await terminal.waitFor(/The app ended with code 4\. Its traces are at http/);
  terminal.type('\x03');
  expect(await terminal.exited).toMatchObject({ code: 4 });
  expect(await startInTerminal(cwd, '--no-wait app.js').exited).toMatchObject({ code: 4 });
});

test('signals to run alone reach the app once each', async () => {
  const run = startRun(project(COUNTER), ['app.js']);
  await run.waitForLine('ready');
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    run.kill(signal);
    await run.waitForLine(signal);
  }
  run.kill('SIGUSR2');
  const { code, stdout } = await run.exited;
  expect(stdout.match(/SIG\w+/g)).toEqual(['SIGINT', 'SIGTERM', 'SIGHUP']);
  expect(code).toBe(5);
});

test('run ends by the signal that ended the app, after its last send', async () => {
  const run = startRun(project(servesItself(READY)), ['--wait', 'app.js']);
  await run.waitForLine('ready');
  run.kill('SIGTERM');
  expect(await run.exited).toMatchObject({ signal: 'SIGTERM' });
  expect(run.saved()).toMatch(REQUEST);
});

test('SIGTERM reaches an app under npm, and the viewer waits while it drains', async () => {
  const drains = `process.on('SIGTERM', () => setTimeout(() => { ${servesItself('process.exit()')} }, 300));
    setInterval(() => {}, 1000);
    ${READY}`;
  const run = startRun(project(drains), ['npm', 'run', 'dev'], { env });
  await run.waitForLine('ready');
  run.kill('SIGTERM');
  await run.exited;
  expect(run.saved()).toMatch(REQUEST);
});

// The app holds the output open, so `exited` waits for it too.
test.each([
  ['an app under npm', servesItself(READY), ['npm', 'run', 'dev']],
  [
    'an app that is stuck',
    `${READY}; Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200_000);`,
    ['app.js'],
  ],
])('kill -9 of run leaves nothing of %s', async (_what, source, args) => {
  const TMPDIR = tempFolder();
  const run = startRun(project(source), args, { env: { ...env, TMPDIR } });
  await run.waitForLine('ready');
  run.kill('SIGKILL');
  await run.exited;
  expect(readdirSync(TMPDIR).filter((name) => name.startsWith('reqsight'))).toEqual([]);
});

test('kill -9 of the supervisor ends the app and run', async () => {
  const run = startRun(project(servesItself(READY)), ['app.js']);
  process.kill((await run.waitForLine('ready')).split(' ')[1], 'SIGKILL');
  expect(await run.exited).toMatchObject({ code: 137 });
  expect(run.saved()).toMatch(REQUEST);
});
