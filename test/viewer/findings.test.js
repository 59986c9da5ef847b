import { expect, test } from 'vitest';
import { runScript } from '../support/child.js';
import { startUpstream } from '../support/servers.js';
import { dependency, ordersWithNPlusOne, request } from './envelopes.js';
import { send, span, TRACE_ID } from './otlp-requests.js';
import { ask, startViewer, viewerWith } from './support.js';

const SHAPE = 'SELECT * FROM shipments WHERE order_id = ?';

test('a trace has its findings, with their calls and the line of the app', async () => {
  const viewer = await viewerWith(ordersWithNPlusOne({ trace: 'a' }));
  expect(await viewer.api('findings/a')).toMatchObject({
    findings: [
      {
        kind: 'n-plus-one',
        message: '6 queries have the same shape.',
        shape: SHAPE,
        site: { fileName: '/srv/shop/orders.js', line: 29 },
        cost: 25,
        itemIds: [2, 3, 4, 5, 6, 7],
        operation: { name: 'GET /orders' },
      },
    ],
    leftOut: 0,
  });
  expect((await ask(`${viewer.url}/api/findings/b`)).status).toBe(404);
  expect(await viewer.names({ q: 'fileName' })).toEqual([]);
});

test('routes are listed costliest first, and a sampled request counts for more', async () => {
  const viewer = await viewerWith([
    ...ordersWithNPlusOne({ trace: 'a' }),
    ...ordersWithNPlusOne({ trace: 'b', count: 8 }),
    request({ trace: 'c', name: 'GET /orders' }),
    request({ trace: 'd', name: 'GET /health' }),
    ...ordersWithNPlusOne({ trace: 'e', name: 'GET /all', role: 'admin', sampleRate: 10 }),
  ]);
  expect(await viewer.api('findings')).toMatchObject({
    total: 2,
    routes: [
      { role: 'admin', name: 'GET /all', count: 10, cost: 250, findings: [{ count: 10 }] },
      { name: 'GET /orders', count: 3, findings: [{ cost: 60, costliest: { traceId: 'b' } }] },
    ],
  });
  for (const query of ['role=shop', 'offset=1']) {
    expect((await viewer.api(`findings?${query}`)).routes).toMatchObject([{ name: 'GET /orders' }]);
  }
});

test('the list names the cause in the called service, and the trace names both', async () => {
  const edge = (trace) => {
    const common = { trace, role: 'edge', time: Date.now() - 30_000, ms: 200 };
    const call = { id: 'call', parent: 'top', type: 'Http', name: 'GET /orders' };
    return [
      request({ ...common, id: 'top', name: `GET /${trace}` }),
      dependency({ ...common, ...call }),
    ];
  };
  const [orders, ...queries] = ordersWithNPlusOne({ trace: 'explained' });
  orders.tags['ai.operation.parentId'] = 'call';
  const viewer = await viewerWith([...edge('explained'), orders, ...queries, ...edge('opaque')]);
  expect((await viewer.api('findings')).routes).toMatchObject([
    { name: 'GET /opaque' },
    { name: 'GET /orders' },
  ]);
  expect((await viewer.api('findings/explained')).findings).toMatchObject([
    { kind: 'dominant-call' },
    { kind: 'n-plus-one' },
  ]);
});

test('the list follows late items and clearing, and ignores a batch that is sent again', async () => {
  const [root, ...queries] = ordersWithNPlusOne({ trace: 'a' });
  const viewer = await viewerWith([root, ...queries.slice(0, 3)]);
  const messages = async () => {
    const { routes } = await viewer.api('findings');
    return routes.flatMap(({ findings }) => findings.map(({ message }) => message));
  };
  expect(await messages()).toEqual([]);
  await viewer.send([root, ...queries]);
  expect(await messages()).toEqual(['6 queries have the same shape.']);
  await ask(`${viewer.url}/api/items`, { method: 'DELETE' });
  expect(await messages()).toEqual([]);
});

test.each(['{', 'null', '{"site":7,"runningCalls":[null,{"time":"x"}],"loopBlocks":{}}'])(
  'evidence of %s is passed over',
  async (evidence) => {
    const properties = { 'reqsight.evidence': evidence };
    const viewer = await viewerWith(ordersWithNPlusOne({ trace: 'a', properties }));
    const { findings } = await viewer.api('findings/a');
    expect(findings[0]).toMatchObject({ kind: 'n-plus-one', count: 6 });
    expect(findings[0].site).toBeUndefined();
  },
);

test('OTLP spans have findings too, with the line from their attributes', async () => {
  const viewer = await startViewer();
  const queries = [2, 3, 4, 5, 6].map((id) => {
    const attributes = {
      'db.system.name': 'postgresql',
      'db.query.text': `SELECT * FROM shipments WHERE order_id = ${id}`,
      'code.file.path': 'billing/views.py',
      'code.line.number': 41n,
    };
    return span(id, 'SELECT shipments', { parent: 1, kind: 3, ms: 1, attributes });
  });
  await send(viewer, 'protobuf', 'traces', [span(1, 'GET /invoices', { kind: 2 }), ...queries]);
  expect((await viewer.api(`findings/${TRACE_ID}`)).findings).toMatchObject([
    { kind: 'n-plus-one', shape: SHAPE, site: { fileName: 'billing/views.py', line: 41 } },
  ]);
});

test('the viewer and the terminal name the same findings at the same lines', async () => {
  const app = `
    const { getClient } = require('reqsight');
    const url = process.env.API_URL;
    getClient().operation({ name: 'report' }, async () => {
      for (const id of [1, 2, 3, 4, 5]) await fetch(url + '/users/' + id);
      await Promise.all([fetch(url + '/settings'), fetch(url + '/settings')]);
    }).then(() => getClient().flush());
  `;
  const viewer = await startViewer();
  const { url } = await startUpstream();
  // CommonJS has loaded the code that gathers evidence before the first call ends.
  const run = (env) => runScript(app, { commonjs: true, env: { ...env, API_URL: url } });
  const [{ stdout }] = await Promise.all([
    run({ REQSIGHT_STDOUT_FORMAT: 'pretty', COLUMNS: '200' }),
    run({ APPLICATIONINSIGHTS_CONNECTION_STRING: viewer.connectionString }),
  ]);
  const [{ findings }] = (await viewer.api('findings')).routes;
  expect(findings.map(({ shape }) => shape).sort()).toEqual(['GET /settings', 'GET /users/:id']);
  for (const { message, site } of findings) {
    expect(stdout).toContain(message);
    expect(stdout).toContain(`main.cjs:${site.line}`);
  }
});
