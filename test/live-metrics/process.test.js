import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { appFolder, runFile, startFile, startScript } from '../support/child.js';
import { startCollector } from '../support/collector.js';
import { startLiveService, streamingTo } from './service.js';

const BIN = new URL('../../dist/cli/bin.js', import.meta.url);

async function environmentFor(service, value = 'true') {
  const connectionString = streamingTo(await startCollector(), service);
  return { APPLICATIONINSIGHTS_CONNECTION_STRING: connectionString, REQSIGHT_LIVE_METRICS: value };
}

test('under register, an unanswered post does not keep the process alive', async () => {
  const service = await startLiveService({ isSubscribed: true });
  const env = await environmentFor(service, ' "True" ');
  const source = `process.stdin.resume().on('end', () => console.log(process.getActiveResourcesInfo()));`;
  const app = startScript(source, { env, execArgv: ['--import', 'reqsight/register'] });
  await service.next('ping');
  service.respond = () => {};
  await service.next('post');
  app.process.stdin.end();
  expect(await app.exited).toMatchObject({ code: 0, stderr: '' });
  expect(app.stdout).toMatch(/^\[/);
  expect(app.stdout).not.toMatch(/TCP|Timeout/);
});

test('each cluster worker is a stream of its own, in a bundle too', async () => {
  const service = await startLiveService();
  const cwd = appFolder({
    'main.mjs': `
      import cluster from 'node:cluster';
      import { getClient } from 'reqsight';
      if (cluster.isPrimary) for (let n = 0; n < 2; n++) cluster.fork();
      else getClient();`,
  });
  const outfile = join(cwd, 'bundle.mjs');
  const bundling = { bundle: true, minify: true, platform: 'node', format: 'esm' };
  await build({ entryPoints: [join(cwd, 'main.mjs')], outfile, ...bundling });
  startFile(outfile, { env: await environmentFor(service) });
  const first = await service.next('ping');
  const second = await service.next('ping', ({ point }) => point.StreamId !== first.point.StreamId);
  expect(second.point.Instance).toBe(first.point.Instance);
});

test('configure() moves the stream, and the option wins over the variable', async () => {
  const [unused, first, second] = await Promise.all([1, 2, 3].map(() => startLiveService()));
  const collector = await startCollector();
  const source = `
    const { configure, createClient } = require('reqsight');
    createClient({ liveMetrics: false });
    configure({ connectionString: '${streamingTo(collector, first)}' });
    process.stdin.on('data', () => configure({ connectionString: '${streamingTo(collector, second)}' }));`;
  const app = startScript(source, { commonjs: true, env: await environmentFor(unused) });
  await first.next('ping');
  app.process.stdin.write('move');
  await second.next('ping');
  const { length } = first.calls;
  await second.next('ping');
  await second.next('ping');
  expect([unused.calls.length, first.calls.length]).toEqual([0, length]);
});

test('doctor pings once, and says what is wrong', async () => {
  const service = await startLiveService();
  const notTheService = await startLiveService({ respond: (res) => res.end('<html>') });
  const doctor = async (...args) =>
    runFile(BIN, { args: ['doctor'], env: await environmentFor(...args), cwd: appFolder() });
  const [good, bad, misspelt] = await Promise.all([
    doctor(service),
    doctor(notTheService),
    doctor(service, 'ture'),
  ]);
  expect(good).toMatchObject({ code: 0, stdout: expect.stringContaining('Nobody is watching') });
  expect(bad.stdout).toMatch(/FAIL .* answered 200.*LiveEndpoint/);
  expect(misspelt.stdout).toMatch(/FAIL +REQSIGHT_LIVE_METRICS is "ture"/);
  expect(service.calls).toHaveLength(1);
});
