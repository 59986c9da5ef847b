import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { findProgram } from '../support/requirements.js';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
export const executablePath = findProgram(NAMES, "the viewer's browser tests", 'chromium');
const NO_CALLS_HOME = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/** Runs a browser for the enclosing suite, and returns a function that opens a page. */
export function useBrowser() {
  let browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath, args: NO_CALLS_HOME });
  });
  afterAll(() => browser?.close());

  /** An uncaught error, a breach of the policy or a request to another host fails the test. */
  async function open(url, options) {
    const page = await browser.newPage(options);
    const faults = [];
    page.on('pageerror', (error) => faults.push(error.stack));
    page.on(
      'console',
      (line) => /Security Policy|Trusted/.test(line.text()) && faults.push(line.text()),
    );
    page.on(
      'request',
      (sent) => sent.url().startsWith('http://127.0.0.1:') || faults.push(sent.url()),
    );
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    const see = (text, within = page) => within.getByText(text).first().waitFor();
    return { page, see, pane: page.getByRole('complementary'), rows: page.locator('tbody tr') };
  }

  return open;
}
