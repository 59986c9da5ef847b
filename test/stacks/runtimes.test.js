import { describe, expect, test } from 'vitest';
import { condaProgram } from '../support/programs.js';
import { startUpstream } from '../support/servers.js';
import { inTrace, startStack } from './support.js';

const RUNTIMES = {
  Bun: {
    runtime: condaProgram('bun', 'bun=1.3', 'the tests on Bun'),
    execArgv: ['--no-install'],
    env: { DO_NOT_TRACK: '1' },
  },
  Deno: {
    runtime: condaProgram('deno', 'deno=2.8', 'the tests on Deno'),
    execArgv: ['run', '--allow-all', '--cached-only', '--no-lock', '--node-modules-dir=manual'],
    env: { DENO_NO_UPDATE_CHECK: '1' },
  },
};

const shop = (url) => `
  import express from 'express';
  import { get } from 'node:http';
  const app = express();
  app.get('/orders/:id', async (req, res) => {
    const request = new Request('${url}/stock/' + req.params.id + '?token=hush', {
      method: 'POST', body: 'one', headers: { 'x-shop': 'yes' },
    });
    const answer = await (await fetch(request)).text();
    get('${url}/audit', (response) => response.resume().on('end', () => res.end(answer)));
  });
  app.get('/fail', async () => {
    await fetch('${url}/slow', { signal: AbortSignal.abort() }).catch(() => {});
    throw new Error('locked');
  });
  app.use((error, req, res, next) => res.status(500).end());
  const server = app.listen(0, '127.0.0.1', () => console.log('port ' + server.address().port));`;

const BUN_WARNING = expect.stringMatching(/On Bun, calls made with node:http.* are not tracked/);
const FIRST_LINE = `import 'reqsight/register';`;

describe.each([
  ['Bun', 'with a first-line import', FIRST_LINE, null],
  ['Bun', 'with --preload', '', '--preload'],
  ['Deno', 'with a first-line import', FIRST_LINE, null],
])('%s %s', (name, _, head, flag) => {
  test.runIf(RUNTIMES[name].runtime)('tracks requests and calls, or warns', async () => {
    const upstream = await startUpstream((req, res) => req.pipe(res));
    const uses = ['express', 'reqsight'];
    const app = await startStack(head + shop(upstream.url), { ...RUNTIMES[name], flag, uses });
    const asks = Array.from({ length: 10 }, (_, id) => app.ask(`GET /orders/${id}`));
    const answers = await Promise.all(asks);
    const failed = await app.ask('GET /fail');
    const { stderr } = await app.stop();
    const { collector } = app;

    expect(stderr.split('\n').filter(Boolean)).toEqual(name === 'Bun' ? [BUN_WARNING] : []);
    answers.forEach((answer, id) => {
      expect(inTrace(collector.requests(), answer)).toMatchObject([{ name: 'GET /orders/:id' }]);
      const [stock, ...others] = inTrace(collector.dependencies(), answer);
      expect(stock).toMatchObject({ name: `POST /stock/${id}`, resultCode: '200' });
      expect(stock.data).not.toContain('hush');
      expect(others.map((item) => item.name)).toEqual(name === 'Bun' ? [] : ['GET /audit']);
      expect(answer.body).toBe('one');
      expect(upstream.requests.find(({ url }) => url.includes(`/${id}?`)).headers).toMatchObject({
        'x-shop': 'yes',
        traceparent: expect.stringContaining(`${answer.traceId}-${stock.id}`),
      });
    });
    expect(inTrace(collector.exceptions(), failed)).toHaveLength(1);
    expect(inTrace(collector.dependencies(), failed)).toMatchObject([
      { success: false, properties: { failure: 'canceled' } },
    ]);
  });
});

test.runIf(RUNTIMES.Deno.runtime)('Deno.serve() gets a warning', async () => {
  const source = `${FIRST_LINE}
    await Deno.serve({ hostname: '127.0.0.1', port: 0, onListen() {} }, () => new Response()).shutdown();`;
  const { child } = await startStack(source, { ...RUNTIMES.Deno, flag: null, uses: ['reqsight'] });
  expect(await child.exited).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('Requests served by Deno.serve() are not tracked'),
  });
});
