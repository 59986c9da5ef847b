import { type DependencyItem, type RequestItem, truncate } from '@reqsight/telemetry';
import type { Finding } from '../types.ts';

const MAX_SHAPE_LENGTH = 512;

/** Adds an operation's findings to its item, in fields that a back end can chart. */
export function addFindings(
  item: RequestItem | DependencyItem,
  findings: readonly Finding[],
): void {
  if (findings.length === 0) return;
  const { properties, measurements } = item;
  properties.findings ??= [...new Set(findings.map(({ kind }) => kind))].sort().join();
  for (const { kind, costMs, shape } of findings) {
    const key = `findings.${kind}`;
    measurements[`${key}.ms`] = Math.round((measurements[`${key}.ms`] ?? 0) + costMs);
    // An unfinished call has not passed the hooks, which may have to remove something from it.
    if (shape && kind !== 'unfinished-call') {
      properties[`${key}.shape`] ??= truncate(shape, MAX_SHAPE_LENGTH);
    }
  }
}
