import Redis from 'ioredis';
import { createCluster, createSentinel } from 'redis';
import { currentOperation } from 'reqsight';
import { instrument } from 'reqsight/redis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { host, program, startCluster, startSentinel } from './redis-servers.js';
import { expectOwnChildren, startDriverTracking } from './support.js';

/** Runs the same commands on each of `clients`, which are given unconnected. */
async function expectTracked(port, clients) {
  for (const redis of clients) {
    const tracking = await startDriverTracking();
    await instrument(redis, { client: tracking.client }).connect();
    onTestFinished(() =>
      redis instanceof Redis.Cluster || redis instanceof Redis
        ? redis.disconnect()
        : redis.destroy(),
    );
    await expectOwnChildren(tracking, ['SET', 'MULTI', 'INCR', 'EXEC'], async (index) => {
      await redis.set(`key:${index}`, '1');
      await redis.multi().incr(`key:${index}`).exec();
      return currentOperation();
    });
    const [{ target }] = await tracking.dependencies();
    expect(target).toBe(redis.options?.sentinels ? 'main' : `${host}:${port}`);
  }
}

describe.runIf(program)('Redis topologies', () => {
  test('a cluster is tracked through both drivers', async () => {
    const port = await startCluster();
    await expectTracked(port, [
      new Redis.Cluster([`redis://${host}:${port}`], { lazyConnect: true }),
      createCluster({ rootNodes: [{ socket: { host, port } }] }),
    ]);
  });

  test('a master behind a sentinel is tracked through both drivers', async () => {
    const { port, sentinels } = await startSentinel();
    await expectTracked(port, [
      new Redis({ name: 'main', sentinels, lazyConnect: true }),
      createSentinel({ name: 'main', sentinelRootNodes: sentinels }),
    ]);
  });
});
