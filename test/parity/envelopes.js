import { readFileSync } from 'node:fs';
import { ROOT, readManifest } from '../../scripts/paths.js';
import { call, traceparentOf } from '../support/caller.js';
import { startScript } from '../support/child.js';
import { startCollector } from '../support/collector.js';

const CALLS = readFileSync(new URL('calls.cjs', import.meta.url), 'utf8');
const DURATION = /^(?:(\d+)\.)?(\d\d):(\d\d):([\d.]+)$/;

/** `{ 'a.b': 1 }` for `{ a: { b: 1 } }`, so that every field can be compared by itself. */
function leaves(value, path) {
  if (typeof value !== 'object' || value === null) return [[path, value]];
  return Object.entries(value).flatMap(([key, inner]) =>
    leaves(inner, path ? `${path}.${key}` : key),
  );
}

/** 2.x drops zeros from the end of a duration, which leaves its value the same. */
function toMilliseconds(duration) {
  const [days, hours, minutes, seconds] = DURATION.exec(duration)
    .slice(1)
    .map((part) => +(part ?? 0));
  return Math.round((((days * 24 + hours) * 60 + minutes) * 60 + seconds) * 1e7) / 1e4;
}

export function fieldsOf({ data: { baseData, baseType }, ...envelope }) {
  const duration = baseData.duration && toMilliseconds(baseData.duration);
  const fields = leaves({ envelope, baseType, ...baseData, duration });
  return Object.fromEntries(
    fields.map(([path, value]) => [path.replace('envelope.tags.', ''), value]),
  );
}

/** The envelopes that `sdk` sends for calls.cjs, as flat fields, by the name of each case. */
export async function envelopesOf(sdk, { time, upstream }) {
  const collector = await startCollector();
  const child = startScript(CALLS, {
    commonjs: true,
    args: [sdk],
    // 2.x reads the version beside its own node_modules, which here is the repository's.
    files: { 'package.json': { name: 'orders', version: readManifest(ROOT).version } },
    env: {
      APPLICATIONINSIGHTS_CONNECTION_STRING: collector.connectionString,
      PARITY_TIME: time,
      PARITY_UPSTREAM: upstream,
    },
  });
  const headers = { host: 'shop.example', traceparent: traceparentOf(0) };
  await call(`${await child.waitForLine('http://')}/orders/7?page=2`, { headers });
  child.process.stdin.end();
  await child.exited;
  const automatic = { RequestData: 'incoming request', RemoteDependencyData: 'outgoing call' };
  const named = collector.items.map(({ properties, baseType, envelope }) => [
    properties.case ?? automatic[baseType],
    fieldsOf(envelope),
  ]);
  return new Map(named.filter(([name]) => name !== undefined));
}
