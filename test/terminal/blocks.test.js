import { describe, expect, test } from 'vitest';
import { runInTerminal, TMUX } from '../support/terminal.js';
import { PRELUDE, steady } from './scripts.js';

const run = async (source, options) =>
  steady((await runInTerminal(PRELUDE + source, options)).text);

describe.runIf(TMUX)('the blocks of the terminal view', () => {
  test('a request is one line, or a block with its calls and its error', async () => {
    const source = `import express from 'express';
      import { aiMiddleware } from 'reqsight/express';
      import { getClient } from 'reqsight';
      import { execFile } from 'node:child_process';
      const app = express().use(aiMiddleware());
      app.get('/health', (req, res) => res.end());
      app.get('/orders/:id', function showOrder() {
        getClient().trackTrace({ message: 'looking', properties: { shelf: 4 } });
        throw new RangeError('no such order', { cause: 'empty shelf' });
      });
      app.use((error, req, res, next) => res.status(500).end());
      const server = app.listen(0, '127.0.0.1', () => {
        const url = 'http://127.0.0.1:' + server.address().port;
        const visit = \`fetch('\${url}/health').then(() => fetch('\${url}/orders/7?token=hunter2'))\`;
        execFile(process.execPath, ['-e', visit], () => server.close());
      });`;
    const { text } = await runInTerminal(source);
    expect(text.match(/npx reqsight run/g)).toHaveLength(1);
    expect(text).toMatch(/^200 GET \/health +\d\d:\d\d:\d\d +<?[\d.]+ m?s$/m);
    expect(text).not.toMatch(/hunter2|node_modules|\{"level"/);
    expect(steady(text)).toMatch(
      /^500 GET \/orders\/:id {2}\/orders\/7\?token=\S+\n │ {2}info looking {2}shelf=4\n │\n │ {2}RangeError: no such order\n │ {4}at main.mjs:9:15 {2}showOrder$/m,
    );
    expect(text).toContain('Caused by NonError: empty shelf');
  });

  test('bars show when each call ran, and steps indent their calls', async () => {
    const { text } = await runInTerminal(`${PRELUDE}
      configure({ hooks: [(item) => {
        const [time, duration] = { import: [0, 60], load: [0, 20], A: [0, 20], B: [20, 40] }[item.data ?? item.name];
        Object.assign(item, { time, duration });
      }] });
      job('import', () => { job('load', () => call('A')); call('B', { success: false, resultCode: '57014' }); });`);
    expect(text.split('\n').slice(-3)).toEqual([
      ` │  step load${' '.repeat(43)}━━━━━             20 ms`,
      ` │  pg     A${' '.repeat(44)}━━━━━             20 ms`,
      ` │  pg   57014 B${' '.repeat(45)}━━━━━━━━━━   40 ms`,
    ]);
  });

  test.each([true, false])(
    'concurrent operations keep their own items, with development: %s',
    async (development) => {
      const text = await run(`configure({ development: ${development} });
        await Promise.all(['a', 'b'].map((name) => job(name, async () => {
          call('first ' + name); await null; call('second ' + name);
        })));`);
      const block = (name) => ` ✓  ${name}\n │  pg   first ${name}\n │  pg   second ${name}`;
      expect(text).toBe(`${block('a')}\n\n${block('b')}`);
    },
  );

  test('items outside any operation, and after its end, are shown', async () => {
    const text = await run(`
      client.trackEvent({ name: 'started', measurements: { port: 80 } });
      call('SELECT version()');
      await new Promise((done) => job('mail', () => void setImmediate(() => done(call('LATE')))));`);
    expect(text.split('\n')).toEqual([
      ' ·  event started  port=80',
      ' ·  pg SELECT version()',
      ' ✓  mail',
      '',
      ' …  mail  after it ended',
      ' │  pg   LATE',
    ]);
  });

  test('10,000 calls take a few lines, which keep the one that failed', async () => {
    const text = await run(`
      job('same', () => {
        for (let id = 0; id < 10_000; id++) call('DELETE FROM t WHERE id = ' + id, { success: id !== 9000 });
      });
      job('different', () => {
        for (let id = 0; id < 10_000; id++) call('DROP TABLE t' + id, { success: id !== 9000 });
      });`);
    expect(text).toContain('9,999× DELETE FROM t WHERE id = ?');
    expect(text).toContain('failed DELETE FROM t WHERE id = 9000');
    expect(text).toContain('failed DROP TABLE t9000');
    expect(text).toContain('… and 9,981 more');
    expect(text.split('\n').length).toBeLessThan(40);
  });

  const LOGGING = `
    import pino from 'pino';
    import { withTelemetry } from 'reqsight/pino';
    const log = pino(withTelemetry({ base: null }), process.stdout);
    log.warn('outside');
    job('work', () => { log.info('routine'); log.warn('odd'); });`;

  test("a block repeats only the logger's warnings and errors", async () => {
    const text = await run(LOGGING, { columns: 400 });
    const count = (word) => text.split(word).length - 1;
    expect(['outside', 'routine', 'odd'].map(count)).toEqual([1, 1, 2]);
    expect(text).toContain(' │  warn odd');
  });

  test('with a level for stdout, all such lines are shown', async () => {
    const text = await run(LOGGING, { env: { REQSIGHT_LOG_LEVELS_STDOUT: 'info' } });
    expect(text).toContain(' ·  warn outside');
    expect(text).toContain(' │  info routine');
  });

  test('a flood is summarised, with every failure counted and each kind shown once', async () => {
    const text = await run(`
      for (let n = 1; n <= 3000; n++) {
        try { job('tick', () => { if (n % 1000 === 0) throw new Error('jam'); }); } catch {}
      }
      await client.close();
      console.log(JSON.stringify(client.stats()));`);
    const listed = text.match(/^ ✓ {2}tick$/gm).length;
    const counted = (pattern) =>
      [...text.matchAll(pattern)].reduce(
        (sum, [, count]) => sum + Number(count.replace(',', '')),
        0,
      );
    expect(listed).toBeLessThan(100);
    expect(listed + counted(/([\d,]+)× {2}✓ {2}tick/g)).toBe(2997);
    expect(counted(/(\d+) failed/g)).toBe(3);
    expect(text.match(/^ ✗ {2}tick\n │ {2}Error: jam\n │ {4}at main.mjs/gm)).toHaveLength(1);
    expect(text).toContain('{"accepted":3003,"sent":3003,"waiting":0');
  });

  test('an item that a hook has spoilt is counted, and harms nothing else', async () => {
    const text = await run(`
      configure({ hooks: [(item) => { if (item.name === 'bad') item.name = null; }] });
      job('bad', () => {}); job('good', () => {});
      await client.flush();
      console.log(client.stats().dropped);`);
    expect(text).toContain(' ✓  good');
    expect(text).toContain('{ invalid: 1 }');
  });
});
