import { describe, expect, test } from 'vitest';
import { runScript } from '../support/child.js';
import { runInTerminal, startInTerminal, TMUX } from '../support/terminal.js';
import { PRELUDE, steady } from './scripts.js';

const WORK = `${PRELUDE} job('work', () => call('SELECT 1'));`;
const kindsOf = (text) => text.match(/(?<="kind":")\w+/g);

describe('the choice of format', () => {
  test('a pipe gets JSON lines, even with FORCE_COLOR', async () => {
    const { stdout } = await runScript(WORK, { env: { FORCE_COLOR: '1' } });
    const lines = stdout.trimEnd().split('\n');
    expect(lines.map((line) => JSON.parse(line).itemName)).toEqual(['query', 'work']);
  });

  test('the variable gives a pipe the view, as wide as COLUMNS', async () => {
    const env = { REQSIGHT_STDOUT_FORMAT: ' "Pretty" ', COLUMNS: '60', FORCE_COLOR: '0' };
    const { stdout, stderr } = await runScript(WORK, { env });
    expect(stdout.split('\n').find((line) => line.includes('work'))).toHaveLength(59);
    expect(stderr).toBe('');
  });

  test('a wrong variable gives a warning, and a wrong option throws', async () => {
    const source = `${WORK} configure({ stdoutFormat: 'text' });`;
    const { stdout, stderr } = await runScript(source, { env: { REQSIGHT_STDOUT_FORMAT: 'nice' } });
    expect(kindsOf(stdout)).toContain('dependency');
    expect(stderr).toContain('so it is ignored. Set it to pretty, json or auto.');
    expect(stderr).toContain('stdoutFormat is "text"; pass one of "auto", "pretty", "json"');
  });

  test.runIf(TMUX)('the option gives a terminal JSON lines, whatever the variable', async () => {
    const source = `${PRELUDE} configure({ stdoutFormat: 'json' }); job('work', () => {});`;
    const env = { REQSIGHT_STDOUT_FORMAT: 'pretty' };
    const { text } = await runInTerminal(source, { env, columns: 2000 });
    expect(text).toMatch(/^\{"level":30,.*"itemName":"work"/m);
  });

  test.runIf(TMUX)('in a terminal, a warning is plain text', async () => {
    const { text } = await runInTerminal(`${PRELUDE} client.flush(() => {});`);
    expect(text).toBe('reqsight: flush() calls no callback. Await its promise.');
  });
});

describe.runIf(TMUX)('the screen', () => {
  test.each([
    [{}, true],
    [{ NO_COLOR: '' }, true],
    [{ NO_COLOR: '1' }, false],
    [{ FORCE_COLOR: '0' }, false],
    [{ TERM: 'dumb', FORCE_COLOR: '1' }, true],
  ])('with %j, colour is %s', async (env, hasColor) => {
    const { styled } = await runInTerminal(WORK, { env });
    expect(styled).toContain('work');
    expect(styled.includes('\x1b[')).toBe(hasColor);
  });

  test('a dumb terminal gets plain ASCII', async () => {
    const { text, styled } = await runInTerminal(WORK, { env: { TERM: 'dumb' } });
    expect(steady(text)).toBe(' ok work\n |  pg   SELECT 1');
    expect(styled).toMatch(/^[ -~\n]+$/);
  });

  test.each([30, 80])('wide and combining characters fit %i columns', async (columns) => {
    const names = ['注文'.repeat(60), 'e\u0301'.repeat(120), '🎉'.repeat(60), 'x'.repeat(120)];
    const source = `${PRELUDE} for (const name of ${JSON.stringify(names)}) job(name, () => call(name));`;
    const { text } = await runInTerminal(source, { columns });
    const lines = text.split('\n').filter((line) => /^ [✓│]/.test(line));
    const asColumns = (line) => line.replace(/注|文|🎉/gu, '..').replaceAll('\u0301', '');
    expect(lines.map((line) => asColumns(line).length)).toEqual(Array(8).fill(columns - 1));
    expect(text).not.toMatch(/e…/);
  });

  test("the app's text cannot control the terminal or forge a line", async () => {
    const text = JSON.stringify('\x1b[2J\x1b[31mred\r\n200 GET /\x9b\u202e');
    const source = `${PRELUDE} job(${text}, () => client.trackException({ exception: new Error(${text}) }));`;
    const lines = steady((await runInTerminal(source)).text).split('\n');
    expect(lines.slice(0, 3)).toEqual([
      String.raw` ✓  \u001b[2Jred\r\n200 GET /\u009b\u202e`,
      String.raw` │  Error: \u001b[2Jred`,
      String.raw` │  200 GET /\u009b\u202e`,
    ]);
  });

  test('lines follow a resized window', async () => {
    const terminal = startInTerminal(`${PRELUDE} keepAlive();
      process.stdout.on('resize', () => job('after', () => {}));
      job('before', () => {});`);
    await terminal.waitFor('before');
    terminal.resize(50);
    const [line] = /^.*after.*$/m.exec(await terminal.waitFor('after'));
    expect(line).toMatch(/^ ✓ {2}after +\S+ m?s$/);
    expect(line).toHaveLength(49);
  });

  test("a cluster's workers are told apart, and only one gives the notice", async () => {
    const { text } = await runInTerminal(`${PRELUDE}
      import cluster from 'node:cluster';
      if (cluster.isPrimary) for (const _ of [1, 2]) cluster.fork();
      else { job('work', () => call('by ' + cluster.worker.id)); cluster.worker.disconnect(); }`);
    expect(text).toMatch(/work +#1 .*\n │ {2}pg {3}by 1/);
    expect(text).toMatch(/work +#2 .*\n │ {2}pg {3}by 2/);
    expect(text.match(/npx reqsight run/g)).toHaveLength(1);
  });
});
