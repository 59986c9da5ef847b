import { expect } from 'vitest';
import { traceIdOf } from '../support/caller.js';
import { inTrace } from './support.js';

/**
 * Gets each path and stops the app, which must not have warned. Returns what was recorded for each
 * path, as `/route 500 message`. A doubled request or exception shows as a longer text.
 */
export async function outcomesOf({ ask, stop, collector }, paths) {
  const traces = [];
  for (const [index, path] of paths.entries()) {
    const traceId = traceIdOf(1000 + index);
    traces.push([path, { traceId }]);
    const headers = { traceparent: `00-${traceId}-00f067aa0ba902b7-01` };
    // A response may break off on purpose.
    await ask(`GET ${path}`, { headers }).catch(() => {});
  }
  expect((await stop()).stderr).toBe('');
  const describe = (trace) =>
    [
      ...inTrace(collector.requests(), trace).map(
        ({ name, responseCode }) => `${name.replace(/^GET /, '')} ${responseCode}`,
      ),
      ...inTrace(collector.exceptions(), trace).map(({ exceptions }) => exceptions[0].message),
    ].join(' ');
  return Object.fromEntries(traces.map(([path, trace]) => [path, describe(trace)]));
}
