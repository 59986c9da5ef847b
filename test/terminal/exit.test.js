import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { appFolder } from '../support/child.js';
import { runInTerminal, startInTerminal, TMUX } from '../support/terminal.js';
import { PRELUDE, steady } from './scripts.js';

const UNFINISHED = ' …  work  unfinished\n │  pg   SELECT 1';

function bundle(source) {
  const entryPoints = [join(appFolder({ 'app.mjs': source }), 'app.mjs')];
  const options = { entryPoints, bundle: true, platform: 'node', format: 'esm', write: false };
  return buildSync(options).outputFiles[0].text;
}

describe.runIf(TMUX)('the terminal view as the process ends', () => {
  const COMMONJS = PRELUDE.replace(/import (.*) from (.*);/, 'const $1 = require($2);');

  test.each([
    ['ESM', PRELUDE, 'main.mjs'],
    ['CommonJS', COMMONJS, 'main.cjs'],
    ['register', PRELUDE, '--import reqsight/register main.mjs'],
  ])('exit() in the first tick loses nothing, in %s', async (_, prelude, args) => {
    const source = `${prelude}
      process.on('exit', () => client.trackEvent({ name: 'last' }));
      job('done', () => {});
      job('work', () => { call('SELECT 1'); process.exit(3); });`;
    const options = { files: { 'main.cjs': source }, command: `node ${args}` };
    const { code, text } = await runInTerminal(source, options);
    expect(steady(text)).toBe(` ✓  done\n\n${UNFINISHED}\n\n …  work  unfinished\n │  event last`);
    expect(code).toBe(3);
  });

  test('a crash shows its operation, with the error', async () => {
    const { code, text } = await runInTerminal(`${PRELUDE}
      job('work', () => new Promise(() => {
        call('SELECT 1');
        setImmediate(() => { throw new Error('boom'); });
      }));`);
    expect(steady(text)).toContain(`${UNFINISHED}\n │\n │  Error: boom\n │    at main.mjs:`);
    expect(code).toBe(1);
  });

  test('Ctrl-C shows what was running, and still ends the process', async () => {
    const terminal = startInTerminal(`${PRELUDE} keepAlive();
      job('work', () => new Promise(() => call('SELECT 1')));
      job('ready', () => {});`);
    await terminal.waitFor('ready');
    terminal.press('C-c');
    const { code, text } = await terminal.exited();
    expect(steady(text)).toMatch(
      /^ … {2}work {2}(?:unfinished|still running)\n │ {2}pg {3}SELECT 1/m,
    );
    expect(code).toBe(130);
  });

  test('an operation that hangs after an error shows it, and flush() splits no block', async () => {
    const terminal = startInTerminal(`${PRELUDE} keepAlive();
      await job('whole', async () => { call('A'); await client.flush(); call('B'); });
      job('stuck', () => new Promise(() => client.trackException({ exception: new Error('jam') })));`);
    const text = steady(await terminal.waitFor('Error: jam'));
    expect(text).toContain(' ✓  whole\n │  pg   A\n │  pg   B');
    expect(text).toContain(' …  stuck  still running\n │  Error: jam');
  });

  test('a bundle has the view, or JSON lines if it exits before that has loaded', async () => {
    const source = bundle(
      `${PRELUDE} job('work', () => {}); if (process.env.AT_ONCE) process.exit();`,
    );
    expect(steady((await runInTerminal(source)).text)).toBe(' ✓  work');
    const early = await runInTerminal(source, { env: { AT_ONCE: '1' }, columns: 2000 });
    expect(early.text).toContain('"itemName":"work"');
  });
});
