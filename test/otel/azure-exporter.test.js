import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { ROOT } from '../../scripts/paths.js';
import { installPeers } from '../bench/install.js';
import { overTls } from '../delivery/support.js';
import { compare } from '../parity/compare.js';
import { fieldsOf } from '../parity/envelopes.js';
import { runScript } from '../support/child.js';
import { startCollector } from '../support/collector.js';
import { DIFFERENCES } from './azure-differences.js';
import { PEER } from './support.js';

beforeAll(installPeers, 300_000);

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const toWholeSecond = (ms) => Math.round(ms / 1000) * 1000;

/** The envelopes that `sender` gives for azure-spans.cjs, as flat fields, by case. */
async function envelopesOf(sender, start) {
  const collector = await startCollector(overTls);
  const { code, stderr } = await runScript(PEER + read('test/otel/azure-spans.cjs'), {
    commonjs: true,
    args: [sender],
    env: {
      APPLICATIONINSIGHTS_CONNECTION_STRING: collector.connectionString,
      APPLICATION_INSIGHTS_NO_STATSBEAT: 'true',
      NODE_EXTRA_CA_CERTS: join(ROOT, 'test/delivery/fixtures/test-only.crt'),
      OTEL_LOGS_EXPORTER: 'none',
      OTEL_METRICS_EXPORTER: 'none',
      START: String(start),
    },
  });
  expect(code, stderr).toBe(0);
  const items = collector.items.filter(({ baseType }) => baseType !== 'MetricData');
  const parentOfEvents = items.find(({ properties }) => properties.case === 'events').id;
  const named = items.map(({ properties, envelope }) => {
    const { id, ...fields } = fieldsOf(envelope);
    // Each side makes its own ids, and the exporter's times can be a millisecond early.
    if (id !== undefined) fields.id = id.replace(/[\da-f]/g, 'x');
    if (fields['ai.operation.parentId'] === parentOfEvents)
      fields['ai.operation.parentId'] = 'events';
    if (!fields['ai.operation.parentId']) fields['ai.operation.id'] &&= 'new';
    fields['envelope.time'] = toWholeSecond(Date.parse(fields['envelope.time']));
    return [properties.case ?? 'recorded exception', fields];
  });
  return new Map(named);
}

test("the same spans give the same envelopes as Microsoft's exporter, apart from the listed differences", async () => {
  const start = toWholeSecond(Date.now());
  const [theirs, ours] = await Promise.all(
    ['official', 'reqsight'].map((sender) => envelopesOf(sender, start)),
  );
  expect([...ours.keys()].sort()).toEqual([...theirs.keys()].sort());
  expect(new Set([...ours.values()].map(({ baseType }) => baseType)).size).toBe(4);
  expect(compare(theirs, ours, DIFFERENCES)).toEqual({ unexplained: [], unused: [] });
});

test('the guide gives a reason for exactly those differences', () => {
  const [, table] = read('docs/opentelemetry.md').match(
    /^\| Difference .*\n\|[-|]+\n((?:\|.*\n)+)/m,
  );
  expect(table.match(/(?<=^\| ).+?(?= \|)/gm)).toEqual(Object.keys(DIFFERENCES));
});
