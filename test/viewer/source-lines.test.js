import { transformSync } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { runScript } from '../support/child.js';
import { executablePath, useBrowser } from './browser.js';
import { startViewer } from './support.js';

const CART = `interface Cart {
  lines: { price: number }[];
}

export function total(cart: Cart): number {
  // <img src=x onerror=alert(1)> is only text.
  if (cart.lines.length === 0) {
    throw new RangeError('The cart is empty');
  }
  return cart.lines.reduce((sum, line) => sum + line.price, 0);
}
`;

describe.runIf(executablePath)('source lines', { timeout: 90_000 }, () => {
  const open = useBrowser();

  test("shows the lines around an error's own, from the app's TypeScript", async () => {
    const viewer = await startViewer();
    const options = { loader: 'ts', minify: true, sourcemap: 'inline', sourcefile: 'src/cart.ts' };
    const { stdout } = await runScript(
      `import { getClient } from 'reqsight';
      import { total } from './cart.mjs';
      await getClient().operation({ name: 'checkout' }, async ({ traceId }) => {
        console.log(traceId);
        total({ lines: [] });
      }).catch(() => {});`,
      {
        files: { 'cart.mjs': transformSync(CART, { ...options, format: 'esm' }).code },
        env: { APPLICATIONINSIGHTS_CONNECTION_STRING: viewer.connectionString },
      },
    );
    const { page, see, pane } = await open(`${viewer.url}/trace/${stdout.trim()}`);
    await page.getByRole('treeitem', { name: 'The cart is empty' }).click();
    await see('total src/cart.ts:8', pane);
    const source = pane.getByRole('figure', { name: 'Source' });
    expect(await source.locator('code').allTextContents()).toEqual(CART.split('\n').slice(4, 11));
    expect(await source.locator('[aria-current=true] span').allTextContents()).toEqual(['8']);
  });
});
