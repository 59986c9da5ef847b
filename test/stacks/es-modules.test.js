import { expect, test } from 'vitest';
import { install } from './install.js';
import { startStack } from './support.js';

const TSX = install('tsx');
const FIRST_LINE = `import 'reqsight/register';`;

test.each([
  ['a flag', '', '--import'],
  ['the first-line import', FIRST_LINE, null],
])('under tsx, %s patches the copy that the app imports', async (_, head, flag) => {
  const source = `${head}
    import { serve } from '@hono/node-server';
    import { Hono } from 'hono';
    const { fetch } = new Hono().get('/orders/:id', (c) => c.text('ok'));
    serve({ fetch, port: 0, hostname: '127.0.0.1' }, ({ port }) => console.log('port ' + port));`;
  const options = { versions: TSX, uses: ['hono'], flag, execArgv: ['--import', 'tsx'] };
  const app = await startStack(source, options);
  await app.ask('GET /orders/7');
  await app.stop();
  expect(app.collector.requests()).toMatchObject([{ name: 'GET /orders/:id' }]);
});

test('an ES module can import a version of a library that is still CommonJS', async () => {
  const source = `${FIRST_LINE}
    import { NestFactory } from '@nestjs/core';
    console.log(typeof NestFactory.create);`;
  const options = { versions: 'oldest', uses: ['@nestjs/core'], flag: null };
  const { child } = await startStack(source, options);
  expect(await child.exited).toMatchObject({ code: 0, stdout: 'function\n', stderr: '' });
});

test('a declared library that cannot be loaded early gets a warning, and the app runs', async () => {
  const files = {
    'node_modules/hono/package.json': { name: 'hono', version: '9.0.0', type: 'module' },
    'node_modules/hono/dist/router/smart-router/router.js': `throw new Error('broken');`,
    'node_modules/@trpc/server/package.json': {
      name: '@trpc/server',
      version: '19.0.0',
      main: 'dist/index.mjs',
    },
    'node_modules/@trpc/server/dist/index.mjs': 'export const answer = await 42;',
  };
  const source = `${FIRST_LINE} import { answer } from '@trpc/server'; console.log(answer);`;
  const { child } = await startStack(source, { files, uses: ['hono', '@trpc/server'], flag: null });
  const { code, stdout, stderr } = await child.exited;
  expect({ code, stdout }).toEqual({ code: 0, stdout: '42\n' });
  expect(stderr.trim().split('\n')).toEqual([
    expect.stringMatching(/hono .*broken.* add: .*reqsight\/hono/),
    expect.stringMatching(/trpc.*top-level await.* add: .*reqsight\/trpc/),
  ]);
});
