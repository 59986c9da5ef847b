import { describe, expect, test } from 'vitest';
import { listen } from '../support/servers.js';
import { executablePath, useBrowser } from './browser.js';
import { dependency, event, exception, largeTrace, log, metric, request } from './envelopes.js';
import { fixture, startViewer, viewerWith } from './support.js';

const SAVED = fixture('fixtures/saved-0.1.0.jsonl');
const FAILED_TRACE = '/trace/22224ddd21638bc8f58332acd3604845';

describe.runIf(executablePath)('the page', { timeout: 90_000 }, () => {
  const open = useBrowser();

  test('goes from a failed request to its exception', async () => {
    const { page, see, pane, rows } = await open((await startViewer(SAVED)).url);
    await rows.filter({ hasText: 'checkout' }).getByRole('link', { name: '50%' }).click();
    await see('502', rows);
    await rows.click();
    await page.getByRole('treeitem', { name: 'The warehouse lookup failed' }).click();
    await see('Caused by RangeError', pane);
    await page.reload();
    await see('No shelf for anvil', pane);
    await see('findShelf shop/stock.js:23', pane);
  });

  test('says how to send data, fills in live, and says when the viewer is gone', async () => {
    const viewer = await startViewer();
    const { page, see } = await open(viewer.url);
    await see(viewer.connectionString, page.getByRole('main'));
    await viewer.send([request({ name: 'GET /first' })]);
    await see('GET /first');
    await viewer.send([request({ name: 'GET /second' })]);
    await see('GET /second');
    await viewer.stop();
    await see('The viewer does not answer');
  });

  test('searches, sorts and opens a trace by keyboard', async () => {
    const viewer = await viewerWith([
      request({ trace: 'a', name: 'quick', ms: 1, properties: { tenant: 'globex' } }),
      request({ trace: 'b', name: 'slow', ms: 900, properties: { tenant: 'acme' } }),
    ]);
    const { page, see, pane, rows } = await open(viewer.url);
    await see('quick', rows.first());
    await page.getByRole('link', { name: 'p95' }).press('Enter');
    await see('slow', rows.first());
    await page.keyboard.press('/');
    await page.locator('input:focus').pressSequentially('tenant=acme');
    await see(/^1 trace$/);
    expect(page.url()).toBe(`${viewer.url}/search?q=tenant%3Dacme`);
    for (const key of ['Escape', 'j', 'Enter']) await page.keyboard.press(key);
    await page.getByRole('treeitem').waitFor();
    await page.keyboard.press('ArrowDown');
    await see('acme', pane);
    await page.goBack();
    await see(/^1 trace$/);
  });

  test('narrows the time range by a drag, tells of eviction, and clears', async () => {
    const times = Array.from({ length: 40 }, (_, n) => Date.now() - n * 1000);
    const viewer = await viewerWith(times.map((time) => request({ time })));
    const { page, see } = await open(viewer.url);
    await see('40 in all');
    const plot = page.locator('.u-over').first();
    await plot.dragTo(plot, {
      sourcePosition: { x: 60, y: 30 },
      targetPosition: { x: 180, y: 30 },
    });
    await see(/^[12]\d in all/);
    expect(page.url()).toMatch(/\?from=\d+&to=\d+$/);

    // Real eviction takes seconds, and the ingestion tests cover it.
    const json = { ...(await viewer.api('status')), evicted: 1200 };
    await page.route('**/api/status', (route) => route.fulfill({ json }));
    await see('1,200 older items evicted');
    await page.unrouteAll({ behavior: 'wait' });

    page.on('dialog', (dialog) => dialog.accept());
    await page.getByRole('button', { name: 'Clear all items' }).click();
    await see('Waiting for telemetry');
  });

  test('draws only the rows on show of 5,000, and marks a missing parent', async () => {
    const orphan = log('orphan', { trace: 'big', parent: 'lost' });
    const viewer = await viewerWith([...largeTrace('big', 5000), orphan]);
    const { page, see, pane } = await open(`${viewer.url}/trace/big`);
    await see('batch 0');
    expect(await page.getByRole('treeitem').count()).toBeLessThan(100);
    await page.keyboard.press('e');
    await see('The last row is too long', pane);
    await see('Missing span lost');
    await page.getByRole('searchbox').fill('row 2501');
    await page.keyboard.press('Enter');
    await see('INSERT row 2501', page.getByRole('treeitem', { selected: true }));
  });

  test('shows markup in telemetry as text, in every view', async () => {
    const text = '<b id="markup">bold</b>';
    const common = { trace: text, role: text, properties: { [text]: text } };
    const parsedStack = [{ level: 0, method: text, fileName: text }];
    const viewer = await viewerWith([
      exception([{ typeName: text, message: text, parsedStack }], common),
      request({ ...common, name: text, code: 500 }),
      dependency({ ...common, name: text, type: text, target: text }),
      metric({ name: text, value: 1 }, common),
      event(text.repeat(30), common),
    ]);
    const { page, see } = await open(viewer.url);
    const trace = `/trace/${encodeURIComponent(text)}?item=1`;
    for (const path of [
      '/',
      '/search?kind=all',
      '/map',
      '/failures',
      '/metrics',
      '/flags',
      trace,
    ]) {
      await page.goto(viewer.url + path);
      await see(text, page.locator(path === trace ? '.error' : '.card'));
      expect(await page.locator('#markup').count()).toBe(0);
    }
  });

  test('fits a narrow window, and follows the dark theme until told otherwise', async () => {
    const { url } = await startViewer(SAVED);
    const { page } = await open(url, {
      viewport: { width: 380, height: 700 },
      colorScheme: 'dark',
    });
    for (const path of ['/', '/search', '/map', '/failures', '/metrics', FAILED_TRACE]) {
      await page.goto(url + path);
      await page.locator('.card:not(.notice)').first().waitFor();
      const widths = await page.$$eval('html, .view', (all) => all.map((one) => one.scrollWidth));
      expect(Math.max(...widths), path).toBe(380);
    }
    const scheme = () => page.$eval('html', (html) => getComputedStyle(html).colorScheme);
    expect(await scheme()).toBe('dark');
    await page.keyboard.press('t');
    await page.reload();
    await page.getByRole('tree').waitFor();
    expect(await scheme()).toBe('light');
  });

  test('a page on another local port can send, and cannot read', async () => {
    const viewer = await startViewer();
    const site = await listen((_req, res) => res.setHeader('content-type', 'text/html').end());
    const { page } = await open(site.url);
    const outcome = await page.evaluate(
      async ([url, body]) => {
        const headers = { 'content-type': 'application/json', 'sdk-context': 'appId' };
        const reply = await fetch(`${url}/v2/track`, { method: 'POST', headers, body });
        navigator.sendBeacon(`${url}/v2/track`, new Blob([body], { type: 'application/json' }));
        return [await reply.json(), await fetch(`${url}/api/items`).catch(() => 'refused')];
      },
      [viewer.url, JSON.stringify([event('click')])],
    );
    expect(outcome).toMatchObject([{ itemsAccepted: 1 }, 'refused']);
    await expect.poll(viewer.names, { timeout: 20_000 }).toEqual(['click', 'click']);
  });
});
