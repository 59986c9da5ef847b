import { createClient } from 'reqsight';
import { aiHandler } from 'reqsight/http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { call } from '../support/caller.js';
import { listen } from '../support/servers.js';
import { OTEL_TUI, startOtelTui } from './otel-tui.js';

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const PARENT = '00f067aa0ba902b7';

function startClient(otlp, metrics) {
  const client = createClient({ roleName: 'shop', otlp, metrics });
  onTestFinished(() => client.close());
  return client;
}

/** Closes the client once it has `count` items, all of which the Collector must accept. */
async function deliver(client, count) {
  await vi.waitUntil(() => client.stats().accepted >= count, { timeout: 20_000 });
  expect(await client.close({ timeoutMs: 20_000 })).toMatchObject({ spooled: 0, waiting: 0 });
  expect(client.stats().dropped).toEqual({});
}

async function serveFailure(otlp) {
  const client = startClient(otlp, { process: false });
  const handler = (_req, res) => {
    client.trackTrace({ message: 'café is closed', severity: 'warning', properties: { n: -3 } });
    res.writeHead(503).end();
  };
  const { url } = await listen(aiHandler(handler, { client, route: () => '/orders/:id' }));
  const headers = { traceparent: `00-${TRACE}-${PARENT}-01`, tracestate: 'vendor=x1' };
  await call(`${url}/orders/7`, { headers });
  await deliver(client, 2);
}

test.runIf(OTEL_TUI).for([
  ['http/protobuf', 'none'],
  ['http/json', 'gzip'],
])(
  'a Collector decodes each signal from %s',
  { timeout: 60_000 },
  async ([protocol, compression]) => {
    const { url, shows, press, sockets } = await startOtelTui();
    const otlp = { endpoint: url, protocol, compression };
    await serveFailure(otlp);
    await deliver(startClient(otlp, { intervalMs: 100 }), 1);
    const http = [
      'http.route: /orders/:id',
      'url.scheme: http',
      'http.response.status_code: 503',
      'error.type: 503',
    ];

    await shows(`shop (${TRACE})`, expect.stringMatching(/^service.instance.id: [\da-f-]{36}$/));
    press('Enter');
    await shows(
      'name: GET /orders/:id',
      'kind: Server',
      `parent span id: ${PARENT}`,
      'trace state: vendor=x1',
      `flags: ${0x301}`,
      expect.stringMatching(/^code: .*Error/),
      ...http,
    );
    press('Escape');
    await shows('Traces (t)');

    press('Tab');
    await shows(
      'name: http.server.request.duration',
      'type: Histogram',
      'unit: s',
      'count: 1',
      'explicit bounds (14): [0.005 0.01 0.025 0.05 0.075 0.1 0.25 0.5 0.75 1 2.5 5 7.5 10]',
      ...http,
    );
    await shows('shop process.cpu.utilization Gauge 2', 'shop process.memory.usage Sum 1');
    press('Down');
    await shows('name: process.cpu.time', 'type: Sum', 'cpu.mode: user', 'cpu.mode: system');

    press('Tab');
    await shows(
      'body: café is closed',
      'severity: WARN (13)',
      'n: -3',
      expect.stringContaining(`trace id: ${TRACE}`),
    );

    for (const { local, peer } of sockets()) {
      expect(`${local} ${peer}`).toMatch(/^127\.0\.0\.1:\d+ (?:127\.0\.0\.1:\d+|0\.0\.0\.0:\*)$/);
    }
  },
);
