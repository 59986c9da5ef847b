import { expect, test } from 'vitest';
import { call } from '../support/caller.js';
import { FRAMEWORKS, startApp } from '../support/frameworks.js';
import { startTracking } from '../support/tracking.js';

const RUNTIME = 'process.processTicksAndRejections (node:internal/process/task_queues:95:5)';

/** Each row is an id, and then stacks that must all get it. */
test.each([
  [
    'TypeError at total (cart)',
    ['total (/srv/releases/20260101/cart.js:10:3)'],
    ['async Cart.total (file:///srv/releases/20260202/cart.mjs?v=7:88:1)'],
    ['Function.total [as sum] (C:\\home\\site\\wwwroot\\cart.ts:1:1)'],
    ['get total (/app/cart.js:1:1)'],
    ['total$1 (/app/dist/cart-BxK3_a-Z.js:1:90210)'],
    ['total (/app/dist/cart-QWERTYUI.js:1:1)'],
    ['total (/app/dist/cart.3f9a2c1b77d04e5a9c10.js:1:1)'],
    ['new URL (node:internal/url:806:29)', 'total (/app/cart.js:1:1)'],
    ['parse (/app/node_modules/zod/index.js:1:1)', 'total (/app/cart.js:1:1)'],
  ],
  ['TypeError at total (cart-handlers)', ['total (/app/cart.handlers.js:1:1)']],
  ['TypeError at größe (oauth2)', ['größe (/app/oauth2.js:1:1)']],
  ['TypeError at total', ['total (/app/chunks/4821.js:1:1)'], ['total (/app/chunks/77.js:1:1)']],
  [
    'TypeError at parse (@acme/db)',
    ['parse (/app/node_modules/@acme/db/lib/a.js:1:1)', RUNTIME],
    ['parse (/app/node_modules/.pnpm/@acme+db@2.0.1/node_modules/@acme/db/b.js:1:1)'],
  ],
  [
    'TypeError (main)',
    ['/app/main.js:1:1'],
    ['Object.<anonymous> (/app/main.js:1:1)'],
    ['Xe (/app/main.js:1:1)'],
    ['$t.a (/app/main.js:1:1)'],
  ],
  ['TypeError', [RUNTIME], []],
])('the problem id %s is the same in every deployment', async (id, ...stacks) => {
  const { client, settle } = await startTracking();
  for (const [index, frames] of stacks.entries()) {
    const exception = new TypeError(`order ${index}`);
    exception.stack = [String(exception), ...frames].join('\n    at ');
    client.trackException({ exception });
  }
  const ids = (await settle()).exceptions().map(({ problemId }) => problemId);
  expect(ids).toEqual(stacks.map(() => id));
});

test('real stacks are told apart by their function, or else by their route', async () => {
  class Stock {
    count = 0;
    static reserve() {
      throw new RangeError('none left');
    }
  }
  const fail = () => () => JSON.parse('{');
  const routes = { '/a/:id': fail(), '/b': fail(), '/c': () => Stock.reserve() };
  const { url, settle } = await startApp(FRAMEWORKS[0], routes);
  for (const path of ['/a/1', '/a/2', '/b', '/c']) await call(url + path);
  expect((await settle({ request: 4 })).exceptions().map(({ problemId }) => problemId)).toEqual([
    'SyntaxError in GET /a/:id (problem-id-test)',
    'SyntaxError in GET /a/:id (problem-id-test)',
    'SyntaxError in GET /b (problem-id-test)',
    'RangeError at reserve (problem-id-test)',
  ]);
});
