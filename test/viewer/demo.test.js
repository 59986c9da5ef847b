import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { runFile } from '../support/child.js';
import { listen } from '../support/servers.js';
import { ask, fixture } from './support.js';

const START = fixture('../../examples/three-services/start.js');

/** In a process group of its own, as a terminal would run it. */
async function startDemo() {
  const demo = spawn(process.execPath, [START, '--port', '0'], { detached: true });
  const signalAll = (signal) => process.kill(-demo.pid, signal);
  // The children share its stderr, so this waits for them too.
  const closed = once(demo, 'close');
  let isRunning = true;
  void closed.then(() => {
    isRunning = false;
  });
  onTestFinished(() => isRunning && signalAll('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    demo[stream].on('data', (text) => {
      output[stream] += text;
    });
  }
  while (isRunning && !output.stdout.includes('Ctrl-C')) {
    await Promise.race([once(demo.stdout, 'data'), closed]);
  }
  return { demo, output, closed, signalAll };
}

test('the demo shows a trace across its three services, and Ctrl-C ends it all', async () => {
  const { output, closed, signalAll } = await startDemo();
  expect(output.stdout).toMatch(/^ {2}shop request: POST \/:tenant\/checkout\/:sku \(502/m);
  expect(output.stdout).toMatch(/^ {6}orders request: POST \/orders \(500/m);
  expect(output.stdout).toMatch(/^ {12}stock exception: Error: The reservation failed/m);

  const [, url] = /The viewer is at (\S+)/.exec(output.stdout);
  const total = async (query) => (await ask(`${url}/api/${query}`)).json.total;
  const patiently = { timeout: 20_000 };
  await expect.poll(() => total('operations'), patiently).toBeGreaterThan(5);
  // 23514 is PostgreSQL's code for a broken check constraint.
  expect(await total('items?kind=dependency&status=23514')).toBeGreaterThan(0);
  const shipmentQueries = async () => {
    const [list] = (await ask(`${url}/api/operations?q=shipments&sort=oldest`)).json.operations;
    return list && total(`items?q=shipments&status=ok&traceId=${list.traceId}`);
  };
  await expect.poll(shipmentQueries, patiently).toBe(20);
  expect(await total('flags')).toBe(0);

  // The other kinds depend on how long a call takes, so a busy machine has them with good reason.
  const isUntimed = ({ kind }) => /n-plus-one|duplicate-call|unfinished-call/.test(kind);
  const found = async () =>
    (await ask(`${url}/api/findings`)).json.routes.flatMap(({ role, name, findings }) =>
      findings.filter(isUntimed).map((finding) => ({ role, name, ...finding })),
    );
  await expect
    .poll(found, patiently)
    .toMatchObject([{ role: 'orders', name: 'GET /orders', kind: 'n-plus-one' }]);
  const { fileName, line } = (await found())[0].site;
  expect(readFileSync(fixture(fileName), 'utf8').split('\n')[line - 1]).toContain('FROM shipments');

  const liveRoles = async () => {
    const { servers } = (await ask(`${url}/api/live`)).json;
    return servers
      .filter(({ latest }) => latest?.memory > 0)
      .map(({ role }) => role)
      .sort();
  };
  await expect.poll(liveRoles, patiently).toEqual(['orders', 'shop', 'stock']);

  // The connections share one session of the database, and must not get each other's rows.
  const [shop] = /http:\S+\/products/.exec(output.stdout);
  const skus = Array(5).fill(['kettle', 'lamp', 'piano', 'anvil']).flat();
  const replies = await Promise.all(skus.map((sku) => ask(`${shop}/${sku}`)));
  expect(replies.map(({ text }) => JSON.parse(text).sku)).toEqual(skus);

  signalAll('SIGINT');
  expect(await closed).toEqual([0, null]);
  expect(output.stderr).toBe('');
});

test('SIGTERM to the demo alone ends its services too', async () => {
  const { demo, output, closed } = await startDemo();
  demo.kill('SIGTERM');
  expect(await closed).toEqual([0, null]);
  expect(output.stderr).toBe('');
});

test('the demo fails with the cause when the viewer cannot start', async () => {
  const { port } = await listen(() => {});
  const { code, stderr } = await runFile(START, { args: ['--port', String(port)] });
  expect(stderr).toContain(`Cannot listen on port ${port}: it is in use. Pass another with --port`);
  expect(code).toBe(1);
});
