import { describe, expect, test } from 'vitest';
import { executablePath, useBrowser } from './browser.js';
import { dependency, ordersWithNPlusOne, request } from './envelopes.js';
import { viewerWith } from './support.js';

describe.runIf(executablePath)('findings on the page', { timeout: 90_000 }, () => {
  const open = useBrowser();

  test('fill in live, and lead from a route to its costliest trace and each call', async () => {
    const viewer = await viewerWith([request({ trace: 'quiet' })]);
    const { page, see, pane, rows } = await open(viewer.url);
    await page.getByRole('link', { name: 'Findings' }).click();
    await see('No findings in this range');
    await viewer.send([
      ...ordersWithNPlusOne({ trace: 'a', name: 'GET /cheap' }),
      ...ordersWithNPlusOne({ trace: 'b', count: 7 }),
      ...ordersWithNPlusOne({ trace: 'c', count: 9 }),
    ]);
    await see('GET /cheap');
    await see('shop/orders.js:29', rows.first());
    await rows.first().getByRole('link', { name: '9 queries have the same shape' }).click();

    const list = page.getByRole('region', { name: 'Findings' });
    await see('Fetch the rows in one query', list);
    expect(page.url()).toBe(`${viewer.url}/trace/c`);
    await expect.poll(() => page.getByRole('treeitem', { name: 'N+1' }).count()).toBe(9);
    for (const id of ['q0', 'q1']) {
      await list.getByRole('button', { name: 'N+1' }).click();
      await see(new RegExp(`^${id}$`), pane);
    }
    expect(await pane.getByRole('heading', { name: 'Properties' }).count()).toBe(0);
  });

  test('show markup as text, and fit a narrow window', async () => {
    const text = `<b id="markup">${'bold'.repeat(40)}</b>`;
    const evidence = JSON.stringify({ site: { fileName: text, line: 1 } });
    const viewer = await viewerWith(
      ordersWithNPlusOne({
        trace: 'a',
        name: `GET /${text}`,
        data: `SELECT * FROM \`${text}\` WHERE id = $1`,
        properties: { 'reqsight.evidence': evidence },
      }),
    );
    const { page, see } = await open(viewer.url, { viewport: { width: 380, height: 700 } });
    for (const path of ['/findings', '/trace/a']) {
      await page.goto(viewer.url + path);
      await see(text, page.locator('.evidence'));
      expect(await page.locator('#markup').count()).toBe(0);
      const widths = await page.$$eval('html, .view', (all) => all.map((one) => one.scrollWidth));
      expect(Math.max(...widths), path).toBe(380);
    }
  });

  test('a shape in the overview opens its calls', async () => {
    const calls = [7, 8].map((id) => dependency({ type: 'Http', name: `GET /users/${id}` }));
    const { url } = await viewerWith(calls);
    const { page, see, rows } = await open(`${url}/?kind=dependency`);
    await rows.getByRole('link', { name: 'GET /users/:id' }).click();
    await see('GET /users/7');
    await see('GET /users/8', page.getByRole('main'));
  });
});
