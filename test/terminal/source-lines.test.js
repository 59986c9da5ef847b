import { describe, expect, test } from 'vitest';
import { compileCart } from '../source-maps/support.js';
import { runInTerminal, TMUX } from '../support/terminal.js';
import { PRELUDE, steady } from './scripts.js';

async function checkOut({ setUp = '', sourcefile = 'cart.ts', columns }) {
  const source = `${PRELUDE}
    import { total } from './cart.mjs';
    ${setUp}
    job('checkout', async () => { call('SELECT cart'); await null; total({ lines: [] }); }).catch(() => {});`;
  const files = { 'cart.mjs': compileCart({ sourcemap: 'inline', sourcefile }).code };
  return steady((await runInTerminal(source, { files, columns })).text).split('\n');
}

describe.runIf(TMUX)('source lines in the terminal view', () => {
  test('a narrow window keeps the line number and all of the failing line', async () => {
    const sourcefile = 'services/checkout/source/domain/basket/cart.ts';
    expect((await checkOut({ sourcefile, columns: 50 })).slice(3, 11)).toEqual([
      ' │  RangeError: empty 26',
      ' │    at …/source/domain/basket/cart.ts:7:38',
      ' │      5  export function total(cart: Cart): nu…',
      " │      6    const url: string = 'postgres://sho…",
      ' │    › 7    if (cart.lines.length === 0) throw',
      ` │         new RangeError(\`empty \${url.length}\`);`,
      ' │      8    return cart.lines.length;',
      ' │      9  }',
    ]);
  });

  test('an operation stays one block while its source map is read from a slow disk', async () => {
    const lines = await checkOut({
      setUp: `import fs from 'node:fs';
        import { setTimeout } from 'node:timers/promises';
        const { readFile } = fs.promises;
        fs.promises.readFile = async (path, ...rest) => {
          if (String(path).endsWith('cart.mjs')) await setTimeout(700);
          return readFile(path, ...rest);
        };`,
    });
    expect(lines.slice(0, 5)).toEqual([
      ' ✗  checkout',
      ' │  pg   SELECT cart',
      ' │',
      ' │  RangeError: empty 26',
      ' │    at cart.ts:7:38  total',
    ]);
  });
});
