// The process between `reqsight run` and the app. All three stay in one process group, so that the
// app keeps its terminal. This one does two things that `run` cannot:
// - It tells Ctrl-C, which reaches the whole group, from a signal that only `run` was sent.
// - It ends the app when `run` is killed.
import { spawn } from 'node:child_process';
import { rmSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import {
  type Ending,
  type FromSupervisor,
  type Launch,
  PASSED_SIGNALS,
  STOP_SIGNALS,
  type ToSupervisor,
} from './messages.ts';
import { ProcessTree } from './process-tree.ts';

/** Time for a signal to the group to arrive here too. */
const SETTLE_MS = 50;
/** `npx` passes its own copy of Ctrl-C on to `run`, a moment after the terminal's. */
const SAME_SIGNAL_MS = 1000;

const groupSignalTimes = new Map<NodeJS.Signals, number>();

function tell(message: FromSupervisor): void {
  // The callback takes the error if `run` has gone.
  process.send?.(message, () => {});
}

function start({ command: { file, args, isNode }, env }: Launch) {
  const options = { env, stdio: 'inherit' } as const;
  if (isNode || process.platform !== 'win32') return spawn(file, args, options);
  // On Windows, `npm` and the like are batch files.
  const words = [file, ...args].map((word) => (/[\s&|<>^]/.test(word) ? `"${word}"` : word));
  return spawn(words.join(' '), { ...options, shell: true });
}

function supervise(launch: Launch): void {
  const app = start(launch);
  app.on('error', ({ code }: NodeJS.ErrnoException) => {
    if (app.pid === undefined) tell({ code: null, signal: null, error: code });
  });
  if (app.pid === undefined) return;
  tell({ pid: app.pid });
  const tree = new ProcessTree(app.pid);

  async function passOn(signal: NodeJS.Signals): Promise<void> {
    const askedAt = performance.now();
    tree.update();
    await pause(SETTLE_MS);
    if (askedAt - (groupSignalTimes.get(signal) ?? -Infinity) < SAME_SIGNAL_MS) return;
    // The shell in which npm runs a script passes no signal on.
    if (launch.command.isNode || !STOP_SIGNALS.includes(signal)) app.kill(signal);
    else tree.kill(signal);
  }

  async function report(ending: Ending): Promise<void> {
    // After a signal, npm may end before the app beneath it has made its last send.
    await tree.wait();
    process.off('disconnect', endAll);
    tell(ending);
  }

  async function endAll(): Promise<void> {
    await tree.terminate();
    rmSync(launch.spoolFolder, { recursive: true, force: true, maxRetries: 3 });
  }

  process.on('message', (message: ToSupervisor) => {
    if ('signal' in message) void passOn(message.signal);
  });
  app.on('exit', (code, signal) => void report({ code, signal }));
  if (process.connected) process.on('disconnect', endAll);
  else void endAll();
}

for (const signal of PASSED_SIGNALS)
  process.on(signal, () => groupSignalTimes.set(signal, performance.now()));
process.once('message', supervise);
