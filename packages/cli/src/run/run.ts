import { constants } from 'node:os';
import { isatty } from 'node:tty';
import type { Command } from '../command.ts';
import { printError } from '../print.ts';
import { openViewer, type Viewer } from '../viewer-flags.ts';
import { runApp } from './app.ts';
import { findCommand } from './app-command.ts';
import { appEnvironment } from './environment.ts';
import { type Ending, STOP_SIGNALS } from './messages.ts';
import { readOptions, USAGE } from './options.ts';
import { startSpoolSender } from './spool-sender.ts';

/** The exit codes of a shell. */
const NOT_EXECUTABLE = 126;
const NOT_FOUND = 127;
const SIGNAL_BASE = 128;

async function hasItems({ url }: Viewer): Promise<boolean> {
  const { received } = (await (await fetch(`${url}/api/status`)).json()) as { received: number };
  return received > 0;
}

function reportNotStarted(file: string, error: string): number {
  const [cause, code] =
    error === 'ENOENT'
      ? ["there is no such command. Name a command, or a script's path", NOT_FOUND]
      : [`${error}. Name a script, or a program that you may run`, NOT_EXECUTABLE];
  printError(`Cannot run ${JSON.stringify(file)}: ${cause}.`);
  return code;
}

/** Ends by the app's signal if there was one, so that a shell's loop stops at Ctrl-C. */
function endLike({ code, signal }: Ending): number {
  if (signal === null) return code ?? 1;
  // SIGQUIT and the signals of a fault would dump this process's core.
  if (signal !== 'SIGQUIT' && STOP_SIGNALS.includes(signal))
    process.removeAllListeners(signal).kill(process.pid, signal);
  return SIGNAL_BASE + constants.signals[signal];
}

export const run: Command = async (args) => {
  const options = readOptions(args);
  const [name, ...rest] = options.appArgs;
  if (options.help) {
    console.log(USAGE);
    return 0;
  }
  if (!name) {
    printError('Name the app to run, as in "reqsight run app.js" or "reqsight run npm run dev".');
    return 2;
  }
  const command = findCommand(name, rest);
  if (typeof command === 'string') {
    printError(command);
    return NOT_FOUND;
  }
  const viewer = await openViewer(options, []);
  if (typeof viewer === 'number') return viewer;

  let isStopping = false;
  const stopped = new Promise((resolve) => {
    for (const signal of STOP_SIGNALS) process.on(signal, resolve);
  }).then(() => {
    isStopping = true;
  });
  const spool = startSpoolSender(viewer.connectionString);
  const env = appEnvironment(command.folder, viewer.connectionString, spool.folder);
  // Stdout is the app's alone.
  printError(`The viewer is at ${viewer.url}`);
  const ending = await runApp({ command, env, spoolFolder: spool.folder });
  await spool.close();

  const isAttended = isatty(0) && isatty(2) && !process.env.CI;
  const wantsWait = !options['no-wait'] && (options.wait ?? isAttended);
  if (wantsWait && !isStopping && (await hasItems(viewer))) {
    const outcome = ending.signal ?? `code ${ending.code}`;
    printError(`The app ended with ${outcome}. Its traces are at ${viewer.url} until Ctrl-C.`);
    await stopped;
  }
  viewer.close();
  return ending.error ? reportNotStarted(command.file, ending.error) : endLike(ending);
};
