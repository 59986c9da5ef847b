import { expect, test } from 'vitest';
import { appFolder, runScript } from '../support/child.js';
import { framesOf, startApp } from './support.js';

const APPS = {
  Express: `const app = require('express')(), router = require('express').Router();
    track(() => app.use(require('reqsight/express').aiMiddleware()));
    router.get('/b', (req, res) => res.end(report()));
    serve(app.use('/a', router));`,
  Koa: `const app = new (require('koa'))(), router = new (require('@koa/router').Router)();
    track(() => app.use(require('reqsight/koa').aiMiddleware()));
    router.get('/a/b', (ctx, next) => next(), (ctx) => { ctx.body = report(); });
    serve(app.use(router.routes()).callback());`,
  Fastify: `const app = require('fastify')();
    track(() => app.register(require('reqsight/fastify').aiPlugin));
    app.get('/a/b', async () => report()).ready(() => serve(app.routing));`,
  'nested operations': `const step = (n) => {
      if (n === 0) return console.log(report());
      if (!process.env.TRACK) return step(n - 1);
      require('reqsight').getClient().operation({ name: 'step' }, step.bind(null, n - 1));
    };
    step(3);`,
};

const script = (app) => `const track = (mount) => process.env.TRACK && mount();
  function report() {
    const exception = new Error();
    track(() => require('reqsight').getClient().trackException({ exception }));
    return exception.stack;
  }
  function serve(handler) {
    const server = require('node:http').createServer(handler).listen(0, '127.0.0.1', async () => {
      const url = 'http://127.0.0.1:' + server.address().port + '/a/b';
      console.log(await (await fetch(url, { headers: { connection: 'close' } })).text());
      server.close();
    });
  }
  ${app}`;

/** The files of the frames, since a method's name and an event's caller can differ. */
const filesIn = (text) => text.match(/[\w-]+(?:\.c?js)?(?=:\d+:\d+)/g);

test.each(Object.entries(APPS))(
  '%s: an error keeps the frames it has without us',
  async (_, app) => {
    const cwd = appFolder({ 'main.cjs': script(app) });
    const run = async (options) => {
      const { child, collector } = await startApp(cwd, 'main.cjs', options);
      return { ...(await child.exited), collector };
    };
    const bare = filesIn((await run()).stdout);
    expect(bare).toHaveLength(10);
    for (const execArgv of [[], ['--require', 'reqsight/register']]) {
      const { collector } = await run({ env: { TRACK: '1' }, execArgv });
      const frames = framesOf(collector.exceptions()[0], cwd).join('\n');
      expect(frames).not.toMatch(/\/dist\/(chunks|cjs)\//);
      // The adapter is a middleware, so the framework may have more frames of its own.
      const rest = filesIn(frames)[Symbol.iterator]();
      const isNext = (file) => {
        for (let next = rest.next(); !next.done; next = rest.next())
          if (next.value === file) return true;
        return false;
      };
      expect(bare.filter((file) => !isNext(file))).toEqual([]);
    }
  },
);

test.each([
  [[], '40 10'],
  [['--stack-trace-limit=3'], '3 3'],
  [['--frozen-intrinsics'], /^\d+ 10$/],
])('with %j, the limit while open and after closing is %s', async (execArgv, expected) => {
  const { stdout } = await runScript(
    `const client = (await import('reqsight')).configure({});
    const open = Error.stackTraceLimit;
    await client.close();
    console.log(open, Error.stackTraceLimit);`,
    { execArgv },
  );
  expect(stdout.trim()).toMatch(expected);
});
