import { readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { startScript } from '../support/child.js';
import { fixture, startViewer } from './support.js';

/** Calls NEXT_URL, if there is one. Prints its port, and sends what it has when stdin ends. */
const OURS = `
  import express from 'express';
  import { getClient } from 'reqsight';
  import { aiMiddleware } from 'reqsight/express';
  const { ROLE, NEXT_URL } = process.env;
  const app = express().use(aiMiddleware({ roleName: ROLE }));
  app.get('/' + ROLE, async (_req, res) => res.send(NEXT_URL ? await (await fetch(NEXT_URL)).text() : 'ok'));
  const server = app.listen(0, '127.0.0.1', () => console.log(server.address().port));
  process.stdin.resume().on('end', () => getClient().flush().then(() => process.exit()));
`;

// With usage reports, live metrics and the heartbeat off, it contacts only the viewer.
const OFFICIAL = `
  const ai = require('applicationinsights2');
  ai.setup().setSendLiveMetrics(false).setAutoCollectHeartbeat(false).setUseDiskRetryCaching(false).start();
  const client = ai.defaultClient;
  client.context.tags['ai.cloud.role'] = 'legacy';
  const http = require('node:http');
  const server = http.createServer((_req, res) => {
    http.get(process.env.NEXT_URL, (reply) => {
      client.trackException({ exception: new RangeError('No shelf') });
      client.trackTrace({ message: 'Carrying on' });
      reply.pipe(res);
    });
  });
  server.listen(0, '127.0.0.1', () => console.log(server.address().port));
  process.stdin.resume().on('end', () => client.flush({ callback: () => process.exit() }));
`;

test('a service on applicationinsights 2.9.8 appears between two of ours', async () => {
  const viewer = await startViewer();
  const services = [];
  let url = '';
  for (const role of ['stock', 'legacy', 'shop']) {
    const commonjs = role === 'legacy';
    const env = {
      APPLICATIONINSIGHTS_CONNECTION_STRING: viewer.connectionString,
      APPLICATION_INSIGHTS_NO_STATSBEAT: 'true',
      ROLE: role,
      NEXT_URL: url,
    };
    services.push(startScript(commonjs ? OFFICIAL : OURS, { commonjs, env }));
    url = `http://127.0.0.1:${await services.at(-1).waitForLine(/^\d+$/)}/${role}`;
  }
  expect(await (await fetch(url)).text()).toBe('ok');
  for (const service of services) service.process.stdin.end();
  await Promise.all(services.map(({ exited }) => exited));

  const { operations } = await viewer.api('operations?kind=request');
  expect(operations).toMatchObject([{ roles: ['shop', 'legacy', 'stock'] }]);
  expect(await viewer.outline(operations[0].traceId)).toEqual([
    'shop request GET /shop',
    '  shop dependency GET /legacy',
    '    legacy request GET /legacy',
    '      legacy dependency GET /stock',
    '        stock request GET /stock',
    '      legacy exception RangeError: No shelf',
    '      legacy log Carrying on',
  ]);
  expect((await viewer.api('map')).edges.map(({ from, to }) => `${from} ${to}`).sort()).toEqual([
    'service:legacy service:stock',
    'service:shop service:legacy',
  ]);
  expect((await viewer.api('flags')).groups).toEqual([]);
});

test("the manual's set-up brings live metrics from applicationinsights 2.9.8", async () => {
  const manual = readFileSync(fixture('../../docs/viewer.md'), 'utf8');
  const [, setUp] = /```js\n(const appInsights[^`]+)```/.exec(manual);
  const app = `
    ${setUp.replace("'applicationinsights'", "'applicationinsights2'")}
    const client = appInsights.defaultClient;
    client.context.tags['ai.cloud.role'] = 'legacy';
    setInterval(() => {
      client.trackRequest({ name: 'GET /fine', url: '/', duration: 250, resultCode: 200, success: true });
      client.trackRequest({
        name: 'GET /broken', url: '/', duration: 250, resultCode: 500, success: false,
        tagOverrides: { 'ai.operation.id': 'abc' },
      });
      client.flush();
    }, 200);
  `;
  const viewer = await startViewer();
  // With usage reports and the heartbeat off, it contacts only the viewer.
  const settings = { enableAutoCollectHeartbeat: false, enableUseDiskRetryCaching: false };
  const env = {
    APPLICATIONINSIGHTS_CONNECTION_STRING: viewer.connectionString,
    APPLICATIONINSIGHTS_CONFIGURATION_CONTENT: JSON.stringify(settings),
    APPLICATION_INSIGHTS_NO_STATSBEAT: 'true',
  };
  startScript(app, { commonjs: true, env });

  const positive = expect.toSatisfy((value) => value > 0);
  const latest = { requests: positive, failedRequests: positive, memory: positive };
  const sample = { name: 'GET /broken', duration: 250, resultCode: '500', failed: true };
  await vi.waitFor(
    async () => {
      const { servers, samples } = await viewer.api('live');
      expect(servers).toMatchObject([{ role: 'legacy', protocolVersion: 1, latest }]);
      expect(servers[0].latest.requestDuration).toBeCloseTo(250);
      expect(samples[0]).toMatchObject({ ...sample, traceId: 'abc', hasTrace: true });
      expect(samples.filter(({ name }) => name === 'GET /fine')).toEqual([]);
    },
    { timeout: 45_000, interval: 200 },
  );
}, 60_000);
