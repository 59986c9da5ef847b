import { EventEmitter, once } from 'node:events';
import { createClient } from 'reqsight';
import { onTestFinished } from 'vitest';
import { startCollector } from './collector.js';

/** A client of the test's own, with a collector behind it. `warnings` holds its diagnostics. */
export async function startTracking(options = {}, collectorOptions = {}, create = createClient) {
  const collector = await startCollector(collectorOptions);
  const warnings = [];
  const recorded = new EventEmitter();
  const counts = {};
  const count = ({ kind }) => {
    counts[kind] = (counts[kind] ?? 0) + 1;
    recorded.emit('item');
  };
  const client = create({
    connectionString: collector.connectionString,
    diagnostics: { warn: (message) => warnings.push(message) },
    ...options,
    hooks: [count, ...(options.hooks ?? [])],
  });
  onTestFinished(() => client.close({ timeoutMs: 200 }));
  return {
    client,
    collector,
    warnings,
    /** Waits until so many items of each kind were recorded, as in `{ request: 2 }`, then flushes. */
    async settle(expected = {}) {
      const isShort = ([kind, wanted]) => (counts[kind] ?? 0) < wanted;
      while (Object.entries(expected).some(isShort)) await once(recorded, 'item');
      await client.flush();
      return collector;
    },
  };
}
