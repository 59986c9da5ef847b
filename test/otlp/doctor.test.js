import { expect, test } from 'vitest';
import { accepting, answering } from '../delivery/support.js';
import { runFile } from '../support/child.js';
import { startCollector } from '../support/collector.js';
import { startOtlpCollector } from '../support/otlp-collector.js';

const BIN = new URL('../../dist/cli/bin.js', import.meta.url);

async function doctor(endpoint, variables) {
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: endpoint, ...variables };
  const { code, stdout } = await runFile(BIN, { args: ['doctor'], env });
  return { code, stdout, failures: stdout.split('\n').filter((line) => line.startsWith('  FAIL')) };
}

test('sends one item of each signal, and shows the settings but no secret', async () => {
  const [otlp, azure] = [await startOtlpCollector(), await startCollector()];
  const { code, stdout } = await doctor(`${otlp.url.replace('//', '//me:SECRET@')}/?key=SECRET`, {
    APPLICATIONINSIGHTS_CONNECTION_STRING: azure.connectionString,
    OTEL_EXPORTER_OTLP_HEADERS: 'api-key=SECRET',
    OTEL_SERVICE_NAME: 'orders',
    OTEL_TRACES_SAMPLER: 'parentbased_traceidratio',
    OTEL_TRACES_SAMPLER_ARG: '0.07',
    OTEL_PROPAGATORS: 'b3,baggage',
  });
  expect(stdout).toContain(`${otlp.url}/v1/logs  (from OTEL_EXPORTER_OTLP_ENDPOINT)`);
  expect(stdout).toMatch(/header api-key +\(set\) +\(from OTEL_EXPORTER_OTLP_HEADERS\)/);
  expect(stdout).toMatch(/follows the caller, or else keeps 7% .*OTEL_TRACES_SAMPLER/);
  expect(stdout).toMatch(/propagators +b3, baggage .*OTEL_PROPAGATORS/);
  expect(stdout).not.toContain('SECRET');
  expect(otlp.items).toMatchObject([
    { signal: 'traces', service: 'orders', name: 'reqsight doctor', failed: false },
    { signal: 'logs', body: 'reqsight doctor' },
    { signal: 'metrics', name: 'reqsight.doctor', value: 1 },
  ]);
  expect([azure.items.length, code]).toEqual([1, 0]);
});

test("shows Microsoft's rate limit", async () => {
  const variables = { OTEL_TRACES_SAMPLER: 'microsoft.rate_limited' };
  const { stdout } = await doctor((await startOtlpCollector()).url, variables);
  expect(stdout).toContain('keeps about 5 traces a second');
});

test('tells how to fix a back end for traces alone, and then is content', async () => {
  const { url } = await startOtlpCollector({
    respond: (exchange) => (exchange.signal === 'traces' ? accepting : answering(404))(exchange),
  });
  const { code, failures } = await doctor(url);
  const fixes = failures.map((line) => /set (\w+)=(\w+)/.exec(line).slice(1));
  expect([code, fixes.length]).toEqual([1, 2]);
  const fixed = await doctor(url, Object.fromEntries(fixes));
  expect(fixed.stdout).toMatch(/OTLP logs\n +sending +off +\(from OTEL_LOGS_EXPORTER\)/);
  expect(fixed.code).toBe(0);
});

test.for([
  [{ OTEL_TRACES_SAMPLER: 'xray' }, /OTEL_TRACES_SAMPLER is "xray"/],
  [{ OTEL_PROPAGATOR: 'b3' }, /Rename it to OTEL_PROPAGATORS/],
  [{ OTEL_EXPORTER_OTLP_ENDPOINT: '' }, /No destination.* OTEL_EXPORTER_OTLP_ENDPOINT/],
  [{ OTEL_EXPORTER_OTLP_ENDPOINT: 'no url' }, /is not a URL/],
  [{ OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' }, /port 4318/],
  [{ OTEL_SDK_DISABLED: 'true' }, /Nothing is sent over OTLP/],
])('explains %j', async ([variables, words]) => {
  const { code, failures } = await doctor((await startOtlpCollector()).url, variables);
  expect([code, failures]).toEqual([1, [expect.stringMatching(words)]]);
});
