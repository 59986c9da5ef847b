// Runs a script in a real pseudo-terminal. tmux provides it, and tells what a user would see.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { appFolder } from './child.js';
import { findProgram } from './requirements.js';

export const TMUX = findProgram(['tmux'], 'the tests of the terminal view', 'tmux');

const INHERITED = /^(?:NO_COLOR|FORCE_COLOR|NODE_DISABLE_COLORS|COLUMNS|LC_\w+|TMUX)$/;
const EXITED = /^(?:\^C)?exited with (\d+)$/m;

/** Starts ESM `source` as `main.mjs`. `command` is the shell's line, in which `node` is this one. */
export function startInTerminal(source, options = {}) {
  const { columns = 80, env = {}, files, command = 'node main.mjs' } = options;
  const cwd = appFolder({ ...files, 'main.mjs': source });
  const inherited = Object.entries(process.env).filter(([name]) => !INHERITED.test(name));
  const tmux = (...args) =>
    execFileSync(TMUX, ['-u', '-f', '/dev/null', '-S', join(cwd, 'tmux'), ...args], {
      cwd,
      encoding: 'utf8',
      env: { ...Object.fromEntries(inherited), LANG: 'C.UTF-8' },
    });
  const line = command.replace('node', () => `'${process.execPath}'`);
  // The shell outlives Ctrl-C and the script, so that the screen can still be read.
  const script = `trap : INT; ${line}; echo "exited with $?"; read _`;
  const variables = Object.entries(env).map(([name, value]) => `${name}=${value}`);
  tmux('new', '-d', '-x', `${columns}`, '-y', '500', 'env', ...variables, 'sh', '-c', script);
  onTestFinished(() => void tmux('kill-server'));

  const screen = (...flags) => tmux('capture-pane', '-p', '-S', '-', ...flags).trimEnd();
  const waitFor = (pattern) =>
    vi.waitFor(
      () => {
        const text = screen();
        expect(text).toMatch(pattern);
        return text;
      },
      { timeout: 25_000, interval: 40 },
    );
  return {
    waitFor,
    press: (key) => tmux('send-keys', key),
    resize: (width) => tmux('resize-window', '-x', `${width}`),
    /** The final screen as `text`, with its styles as `styled`, and the exit `code`. */
    async exited() {
      const text = await waitFor(EXITED);
      const code = Number(EXITED.exec(text)[1]);
      return { code, text: text.replace(EXITED, '').trimEnd(), styled: screen('-e') };
    },
  };
}

export function runInTerminal(source, options) {
  return startInTerminal(source, options).exited();
}
