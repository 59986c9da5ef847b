// Usage: npm run bench -- [part…] [--node 24] [--framework koa] [--scenario plain] [--tracker bare]
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { blocking } from './blocking.js';
import { cost, scale } from './cost.js';
import { outage, soak } from './endurance.js';
import { size, startup } from './footprint.js';
import { installPeers, runtimeFor } from './install.js';
import { startProcess } from './subject.js';

const PARTS = { cost, startup, size, scale, blocking, soak, outage };
const CHOICES = {
  node: ['20', '24', '26'],
  framework: ['fastify', 'express', 'koa'],
  scenario: ['stack', 'plain', 'fetch'],
  tracker: [
    'bare',
    'floor',
    'reqsight-azure',
    'reqsight-register',
    'applicationinsights',
    'otel-azure',
    'reqsight-otlp',
    'otel-otlp',
    'sentry',
  ],
};

const lists = Object.entries(CHOICES).map(([name, all]) => [
  name,
  { type: 'string', multiple: true, default: all },
]);
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    ...Object.fromEntries(lists),
    rounds: { type: 'string', default: '15' },
    requests: { type: 'string', default: '5000000' },
  },
});
const parts = positionals.length > 0 ? positionals : ['cost', 'startup', 'size'];
const unknown = parts.find((part) => !Object.hasOwn(PARTS, part));
if (unknown) throw new Error(`${unknown} is not a part; use ${Object.keys(PARTS).join(', ')}.`);

installPeers();
console.log(`${cpus().length} cores of ${cpus()[0].model}`);
const sink = await startProcess('sink.js');
for (const part of parts) {
  for (const major of part === 'size' ? values.node.slice(0, 1) : values.node) {
    await PARTS[part]({
      sink,
      runtime: runtimeFor(major),
      frameworks: values.framework,
      scenarios: values.scenario,
      trackers: [...new Set(['bare', ...values.tracker])],
      rounds: Number(values.rounds),
      requests: Number(values.requests),
    });
  }
}
await sink.stop();
