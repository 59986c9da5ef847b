import { traceMetaTags } from 'reqsight';
import { expect, test } from 'vitest';
import { call, traceIdOf, traceparentOf } from '../support/caller.js';
import { FRAMEWORKS, startApp } from '../support/frameworks.js';

async function startPages(options) {
  const page = (_req, res) => res.end(app.client.operation({ name: 'render' }, traceMetaTags));
  const app = await startApp(FRAMEWORKS[0], { '/': page }, options);
  return app;
}

test('each page names its own request, also when a step renders it', async () => {
  const { url, settle } = await startPages();
  const pages = await Promise.all(
    Array.from({ length: 10 }, (_, n) => call(url, { headers: { traceparent: traceparentOf(n) } })),
  );
  const requests = (await settle({ request: 10 })).requests();
  for (const [n, { body }] of pages.entries()) {
    const { id } = requests.find(({ tags }) => tags['ai.operation.id'] === traceIdOf(n));
    expect(body).toBe(`<meta name="traceparent" content="00-${traceIdOf(n)}-${id}-01">`);
  }
});

test("a caller's tracestate stays text in HTML, in replace() and in a template", async () => {
  const { url } = await startPages();
  const headers = { traceparent: traceparentOf(0), tracestate: `a="><b>&'$\`{{,c=d:1` };
  expect((await call(url, { headers })).body.replace(/^<.*?>/, '')).toBe(
    '<meta name="tracestate" content="a=&#34;&#62;&#60;b&#62;&#38;&#39;&#36;&#96;&#123;&#123;,c=d:1">',
  );
});

test('there are no tags outside an operation or in an ignored request', async () => {
  const { url } = await startPages({ adapterOptions: { ignore: '/' } });
  expect(traceMetaTags()).toBe('');
  expect(await call(url)).toMatchObject({ status: 200, body: '' });
});

test('the flag says that sampling left the request out', async () => {
  const { url } = await startPages({ clientOptions: { sampling: { percent: 0 } } });
  const { body } = await call(url, { headers: { traceparent: traceparentOf(0) } });
  expect(body).toMatch(/-00">$/);
});
