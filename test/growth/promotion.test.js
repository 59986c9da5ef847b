import { Agent, get } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { startScript } from '../support/child.js';
import { startCollector } from '../support/collector.js';

const REQUESTS = 4000;

/** `/promoted` lists the bytes that each scavenge since its last call moved to the old generation. */
const appWith = (options) => `
  import { GCProfiler } from 'node:v8';
  import Fastify from 'fastify';
  import { configure } from 'reqsight';
  import { aiPlugin } from 'reqsight/fastify';

  const client = configure(${JSON.stringify(options)});
  const app = Fastify();
  await app.register(aiPlugin);
  app.get('/work', async () => {
    for (let step = 0; step < 10; step++) {
      client.trackDependency({ name: 'step', duration: 1, success: true });
      await new Promise(setImmediate);
    }
    return 'done';
  });
  const oldBytes = ({ heapSpaceStatistics }) =>
    heapSpaceStatistics.find(({ spaceName }) => spaceName === 'old_space').spaceUsedSize;
  let profiler;
  app.get('/promoted', async () => {
    const collections = profiler?.stop().statistics ?? [];
    profiler = new GCProfiler();
    profiler.start();
    return collections
      .filter(({ gcType }) => gcType === 'Scavenge')
      .map(({ beforeGC, afterGC }) => oldBytes(afterGC) - oldBytes(beforeGC));
  });
  console.log(await app.listen({ port: 0, host: '127.0.0.1' }));
`;

test.each([
  ['wait for its name', {}],
  ['wait for a sampling decision', { sampling: { percent: 50 } }],
])("a request's items die young after they %s", { timeout: 120_000 }, async (_, options) => {
  const { connectionString } = await startCollector();
  const child = startScript(appWith({ connectionString, ...options }), {
    // A fixed size and no guesses about lifetimes make the runs alike.
    execArgv: [
      '--min-semi-space-size=8',
      '--max-semi-space-size=8',
      '--no-allocation-site-pretenuring',
    ],
  });
  const url = await child.waitForLine('http://');
  const agent = new Agent({ keepAlive: true, maxSockets: 4 });
  onTestFinished(() => agent.destroy());
  const work = () =>
    new Promise((resolve, reject) => {
      get(`${url}/work`, { agent }, (res) => res.resume().on('end', resolve)).on('error', reject);
    });
  const run = async () => {
    await Promise.all(Array.from({ length: REQUESTS }, work));
    return (await fetch(`${url}/promoted`)).json();
  };

  await run();
  const promoted = await run();

  expect(promoted.length).toBeGreaterThan(3);
  // It is under 50 bytes if they do, and over 1,000 if they stay reachable.
  expect(promoted.reduce((sum, bytes) => sum + bytes) / REQUESTS).toBeLessThan(400);
});
