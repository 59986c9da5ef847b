import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { ROOT } from '../../scripts/paths.js';

/** Writes `{ 'relative/path': text }` under `folder`. An object is written as JSON. */
export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    const isRaw = typeof content === 'string' || ArrayBuffer.isView(content);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, isRaw ? content : JSON.stringify(content));
  }
  return folder;
}

/** A folder outside the repository that holds `files`, until `onEnd`: by default the test's end. */
export function tempFolder(files = {}, onEnd = onTestFinished) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'reqsight-test-')));
  onEnd(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return writeFiles(folder, files);
}

/** A temporary folder whose scripts can import `reqsight` from dist/, and the dev dependencies. */
export function appFolder(files = {}) {
  const outer = tempFolder();
  const app = join(outer, 'app');
  mkdirSync(join(app, 'node_modules'), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(outer, 'node_modules'), 'junction');
  symlinkSync(ROOT, join(app, 'node_modules/reqsight'), 'junction');
  return writeFiles(app, files);
}

/**
 * Starts a script file (a path or a URL) in a Node.js process that is killed when the test ends.
 * `env` adds to this process's environment. `stdout` and `stderr` hold the output so far, and
 * `exited` resolves with `{ code, signal, stdout, stderr }`.
 */
export function startFile(file, options = {}) {
  const { env, cwd, args = [], execArgv = [], runtime = process.execPath } = options;
  const path = file instanceof URL ? fileURLToPath(file) : file;
  const subprocess = spawn(runtime, [...execArgv, path, ...args], {
    cwd,
    env: { ...process.env, ...env },
  });
  const changes = new EventEmitter().setMaxListeners(0);
  let hasExited = false;
  const child = {
    process: subprocess,
    stdout: '',
    stderr: '',
    kill: (signal) => subprocess.kill(signal),
    exited: once(subprocess, 'close').then(([code, signal]) => {
      hasExited = true;
      changes.emit('change');
      return { code, signal, stdout: child.stdout, stderr: child.stderr };
    }),
    /** The first whole line, past or future, that holds a string or matches a RegExp. */
    async waitForLine(pattern = '', stream = 'stdout') {
      const matches = (line) =>
        typeof pattern === 'string' ? line.includes(pattern) : pattern.test(line);
      for (;;) {
        const line = child[stream].split(/\r?\n/).slice(0, -1).find(matches);
        if (line !== undefined) return line;
        if (hasExited) {
          throw new Error(`The child ended without "${pattern}":\n${child.stdout}${child.stderr}`);
        }
        await once(changes, 'change');
      }
    },
  };
  for (const stream of ['stdout', 'stderr']) {
    subprocess[stream].setEncoding('utf8').on('data', (text) => {
      child[stream] += text;
      changes.emit('change');
    });
  }
  onTestFinished(async () => {
    subprocess.kill('SIGKILL');
    if (subprocess.exitCode === null && subprocess.signalCode === null) {
      await once(subprocess, 'exit');
    }
  });
  return child;
}

/** As `startFile`, for ESM or `commonjs` source. It runs in an `appFolder` that holds `files`. */
export function startScript(source, { commonjs = false, files, ...options } = {}) {
  const name = commonjs ? 'main.cjs' : 'main.mjs';
  const cwd = appFolder({ ...files, [name]: source });
  return startFile(join(cwd, name), { cwd, ...options });
}

/** Runs a file to its end. */
export function runFile(file, options) {
  return startFile(file, options).exited;
}

/** Runs source to its end. */
export function runScript(source, options) {
  return startScript(source, options).exited;
}
