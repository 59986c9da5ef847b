import { randomBytes } from 'node:crypto';
import { currentOperation } from 'reqsight';
import { expect } from 'vitest';
import { startTracking } from '../support/tracking.js';

export const POSTGRES = { host: '127.0.0.1', user: 'root', database: 'test' };
export const MARIADB = { host: '127.0.0.1', user: 'root', database: 'test' };
export const REDIS_URL = 'redis://127.0.0.1:6379';
export const AMQP_URL = 'amqp://127.0.0.1';

export const MARKER = 'hunter2marker';

/** A name for a table, key or queue that no other run shares. */
export function uniqueName() {
  return `reqsight_${randomBytes(6).toString('hex')}`;
}

/** As `startTracking`. `dependencies()` flushes and gives them, and `outcomes()` in short. */
export async function startDriverTracking(options = {}) {
  const items = [];
  const tracking = await startTracking({ ...options, hooks: [(item) => void items.push(item)] });
  const dependencies = async () => (await tracking.settle()).dependencies();
  return {
    ...tracking,
    items,
    dependencies,
    outcomes: async () => (await dependencies()).map((item) => [item.name, item.resultCode]),
    exportedText: async () => (await tracking.settle()).posts.map((post) => post.text).join(),
  };
}

/**
 * Runs `work(index)` in 20 operations at once. Each must end in its own context, and have exactly
 * the dependencies that `names` lists.
 */
export async function expectOwnChildren({ client, settle }, names, work) {
  const run = (index) =>
    client.operation({ name: `job ${index}` }, async (operation) => {
      const seen = await work(index);
      expect(seen?.spanId).toBe(operation.spanId);
    });
  await Promise.all(Array.from({ length: 20 }, (_, index) => run(index)));
  const collector = await settle();
  expect(collector.requests()).toHaveLength(20);
  expect(collector.dependencies()).toHaveLength(20 * names.length);
  for (const { id, operationId } of collector.requests()) {
    const children = collector.dependencies().filter((item) => item.parentId === id);
    expect(children.map((item) => item.name).sort()).toEqual(names.toSorted());
    for (const child of children) expect(child).toMatchObject({ operationId, success: true });
  }
}

/** Resolves with the operation that is current inside the callback that `start` is given. */
export function operationInCallback(start) {
  return new Promise((resolve, reject) => {
    start((error) => (error ? reject(error) : resolve(currentOperation())));
  });
}
