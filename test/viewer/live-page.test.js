import { describe, expect, onTestFinished, test } from 'vitest';
import { executablePath, useBrowser } from './browser.js';
import { metrics, point, postFiltered, requestDocument } from './data-points.js';
import { request } from './envelopes.js';
import { startViewer, viewerWith } from './support.js';

const PATIENTLY = { timeout: 30_000 };

/** Posts the same figures until the test ends, often enough that no second is empty. */
function keepPosting(viewer, fields) {
  const timer = setInterval(() => postFiltered(viewer, fields).catch(() => {}), 300);
  onTestFinished(() => clearInterval(timer));
}

describe.runIf(executablePath)('the Live view', { timeout: 90_000 }, () => {
  const open = useBrowser();

  test('says how to start, charts a server, and unsubscribes when it is left', async () => {
    const viewer = await startViewer();
    const isSubscribed = async () =>
      (await viewer.live('ping', point())).headers['x-ms-qps-subscribed'];
    const { page, see } = await open(`${viewer.url}/live`);
    await see(viewer.connectionString, page.getByRole('main'));
    await expect.poll(isSubscribed, PATIENTLY).toBe('true');

    const figures = { 'Requests/Sec': 42, 'Request Duration': 8, '\\Process\\Physical Bytes': 6e7 };
    keepPosting(viewer, { Metrics: metrics(figures) });
    const card = (name) => page.getByRole('region', { name, exact: true });
    await see('42 a second', card('Requests'));
    await see('8 ms', card('Request duration'));
    await see('60 MB', card('Memory'));
    await see('host-1', page.getByRole('table', { name: 'Servers' }));

    // A paused page goes on reading, and keeps what it shows.
    await page.keyboard.press('p');
    await see('Paused');
    await viewer.live('ping', point({ StreamId: 'new', Instance: 'host-2' }));
    for (const _ of [1, 2]) await page.waitForResponse('**/api/live');
    expect(await page.getByText('host-2').count()).toBe(0);
    await page.keyboard.press('p');
    keepPosting(viewer, { StreamId: 'new', Instance: 'host-2' });
    await see('host-2');

    await page.getByRole('link', { name: 'Overview' }).click();
    await expect.poll(isSubscribed, PATIENTLY).toBe('false');
  });

  test('sets a filter, and shows what servers make of it', async () => {
    const viewer = await startViewer();
    keepPosting(viewer, { StreamId: 'old', RoleName: 'legacy', InvariantVersion: 1 });
    const { page, see } = await open(`${viewer.url}/live`);
    await page.getByLabel('Kind').selectOption('Requests');
    await page.getByLabel('Field').selectOption('Duration');
    await page.getByLabel('Value').fill('soon');
    await page.keyboard.press('Enter');
    await see('pass a duration such as 250ms', page.getByRole('alert'));

    await page.getByLabel('Field').selectOption('A property');
    await page.getByLabel('Property').fill('tenant');
    await page.getByLabel('Value').fill('acme');
    await page.getByRole('button', { name: 'Apply' }).click();
    await see('Samples from legacy are left out');
    expect((await viewer.live('ping', point())).json.Metrics[0].FilterGroups[0].Filters).toEqual([
      { FieldName: 'CustomDimensions.tenant', Predicate: 'Contains', Comparand: 'acme' },
    ]);

    keepPosting(viewer, {
      Metrics: metrics({ 'filter-matches': 7 }),
      CollectionConfigurationErrors: [{ Message: 'No such field' }],
    });
    await page.reload();
    await see('shop cannot apply the filter: No such field', page.getByRole('alert'));
    await see('Matches a second: 7');
    expect(await page.getByLabel('Property').inputValue()).toBe('tenant');
  });

  test('shows markup as text, fits a narrow window, and goes from a sample to its trace', async () => {
    const text = '<b id="markup">bold</b>';
    const viewer = await viewerWith([request({ trace: text, name: 'GET /traced' })]);
    const Properties = [{ key: text, value: text }];
    await postFiltered(viewer, {
      RoleName: text,
      Instance: text,
      Version: text,
      CollectionConfigurationErrors: [{ Message: text }],
      Documents: [requestDocument(text, { OperationId: text, Properties })],
    });
    const viewport = { width: 380, height: 700 };
    const { page, see, pane } = await open(`${viewer.url}/live`, { viewport });
    await page.getByRole('link', { name: text }).click();
    await see(text, pane.locator('dd'));
    expect(await page.locator('#markup').count()).toBe(0);
    const widths = await page.$$eval('html, .view', (all) => all.map((one) => one.scrollWidth));
    expect(Math.max(...widths)).toBe(380);
    await pane.getByRole('link', { name: 'Open its trace' }).click();
    await see('GET /traced', page.getByRole('treeitem'));
  });
});
