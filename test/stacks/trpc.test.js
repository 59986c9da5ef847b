import { describe, expect, test } from 'vitest';
import { LISTEN, leaksOf, MODES, outcomeOf, SECRET, startApp } from './graphql-apps.js';
import { inTrace, VERSIONS } from './support.js';

const shop = (isExplicit) => `
  import express from 'express';
  import { initTRPC, TRPCError } from '@trpc/server';
  import { createExpressMiddleware } from '@trpc/server/adapters/express';
  import { getClient } from 'reqsight';
  ${isExplicit ? "import { aiMiddleware, onError } from 'reqsight/trpc';\nimport adapter from 'reqsight/express';" : ''}
  const t = initTRPC.create();
  const branded = initTRPC.create({ errorFormatter: ({ shape }) => ({ ...shape, brand: 'shop' }) });
  const procedure = t.procedure${isExplicit ? '.use(aiMiddleware())' : ''};
  const withCard = procedure.input((input) => {
    if (typeof input.card !== 'string') throw new Error('not a card: ' + JSON.stringify(input));
    return input;
  });
  const fail = ({ input }) => { throw new RangeError('the ledger refused ' + input.card); };
  const router = t.mergeRouters(branded.router({}), t.router({
    order: t.router({
      get: withCard.query(async ({ input }) => {
        await new Promise(setImmediate);
        getClient().trackTrace({ message: 'looking up ' + input.id });
        return input.id;
      }),
      pay: withCard.mutation(fail),
      admin: procedure.query(() => { throw new TRPCError({ code: 'FORBIDDEN' }); }),
      retry: withCard.query(({ input }) => caller.price(input).catch(() => 'later')),
      ticks: withCard.subscription(async function* (options) { yield 1; fail(options); }),
    }),
    price: withCard.query(fail),
  }));
  const caller = t.createCallerFactory(router)({});
  function createContext({ req }) {
    if (req.headers.tenant === 'down') throw new Error('no session store');
    if (req.headers.tenant) throw new TRPCError({ code: 'UNAUTHORIZED' });
    return {};
  }
  const app = express();
  ${isExplicit ? 'app.use(adapter.aiMiddleware());' : ''}
  const log = ({ error, req }) => req.headers.log && getClient().trackLog({ level: 'info', message: error.message });
  app.use('/trpc', createExpressMiddleware({
    router, createContext, onError(failure) { ${isExplicit ? 'onError(failure);' : ''} log(failure); },
  }));
  const card = ['${SECRET}'][0];
  app.get('/price', (req, res) => caller.price({ card }).catch(() => res.end('later')));
  app.get('/page', (req, res, next) => caller.price({ card }).catch(next));
  app.get('/proxy', async (req, res) => {
    const input = encodeURIComponent(JSON.stringify({ card, id: 1 }));
    res.end(await (await fetch('http://' + req.headers.host + '/trpc/order.get?input=' + input)).text());
  });
  app.use((error, req, res, next) => res.status(500).end());
  app.listen(${LISTEN});`;

const REFUSED = 'the ledger refused REDACTED';
const CARD = { card: SECRET };
const encode = (value) => encodeURIComponent(JSON.stringify(value));

async function start(versions, mode) {
  const source = shop(mode.explicit).replace(
    'import adapter from',
    mode.commonjs ? '$&' : 'import * as adapter from',
  );
  const app = await startApp(source, { versions, uses: ['@trpc/server'], ...mode });
  const query = (path, input, headers) =>
    app.ask(`GET /trpc/${path}?input=${encode(input)}`, { headers });
  const batch = (paths, headers) =>
    app.ask(`GET /trpc/${paths}?batch=1&input=${encode({ ...paths.map(() => CARD) })}`, {
      headers,
    });
  return { ...app, query, batch, outcome: (answer) => outcomeOf(app.collector, answer) };
}

describe.each(VERSIONS)('tRPC, %s', (versions) => {
  test.each(MODES)('$label: names, failures and inputs', async (mode) => {
    const { ask, query, batch, stop, outcome, collector } = await start(versions, mode);
    const ids = [...'0123456789'].map((digit) => `order${digit}`);
    const ten = await Promise.all(ids.map((id) => query('order.get', { ...CARD, id })));
    const payment = await ask('POST /trpc/order.pay', { json: CARD });
    const mixed = await batch(['price', 'order.get', 'price']);
    const streamed = await batch(['price'], {
      'trpc-accept': 'application/jsonl',
      'trpc-batch-mode': 'stream',
    });
    const refused = await batch(['order.admin', 'order.get', 'madeUp']);
    const mistakes = [
      await query('order.get', { card: [SECRET] }, { log: '1' }),
      await query('madeUp', CARD),
      await query('order.get', CARD, { tenant: 'none' }),
      await ask(`GET /trpc/order.get?input=${SECRET}&connectionParams=${encode(CARD)}`, {
        headers: { log: '1' },
      }),
    ];
    const noContext = await query('order.get', CARD, { tenant: 'down' });
    const nested = await query('order.retry', CARD);
    const [caught, uncaught] = [await ask('GET /price'), await ask('GET /page')];
    const proxied = await ask('GET /proxy');
    const stream = versions === 'newest' && (await query('order.ticks', CARD));
    expect((await stop()).stderr).toBe('');

    for (const [n, answer] of ten.entries()) {
      expect(outcome(answer)).toEqual(['query order.get: ok']);
      expect(inTrace(collector.traces(), answer)).toMatchObject([
        { message: `looking up ${ids[n]}`, operationName: 'query order.get' },
      ]);
    }
    expect(payment.json().error.brand).toBe('shop');
    expect(outcome(payment)).toEqual(['mutation order.pay: failed', REFUSED]);
    expect(inTrace(collector.exceptions(), payment)[0].exceptions).toMatchObject([
      { typeName: 'RangeError' },
    ]);
    expect([mixed.status, streamed.status, refused.status]).toEqual([207, 200, 207]);
    expect(outcome(mixed)).toEqual(['batch order.get, price: failed', REFUSED, REFUSED]);
    expect(outcome(streamed)).toEqual(['query price: failed', REFUSED]);
    expect(outcome(refused)).toEqual(['batch order.admin, order.get: ok']);
    expect(mistakes.map((answer) => outcome(answer).length)).toEqual([1, 1, 1, 1]);
    expect(outcome(mistakes[1])[0]).not.toContain('madeUp');
    expect(inTrace(collector.traces(), mistakes[0])).toMatchObject([
      { message: 'not a card: {"card":["REDACTED"]}' },
    ]);
    expect(outcome(noContext)).toEqual([expect.stringMatching(/failed$/), 'no session store']);
    expect(outcome(nested)).toEqual(['query order.retry: ok']);
    expect(outcome(caught)).toEqual(['GET /price: ok']);
    expect(outcome(uncaught)).toEqual(['GET /page: failed', REFUSED]);
    expect(inTrace(collector.dependencies(), proxied)[0].data).toMatch(/\?input=REDACTED$/);
    if (stream) expect(outcome(stream)).toEqual(['subscription order.ticks: failed', REFUSED]);
    expect(leaksOf(collector)).toEqual([]);
  });

  test('a batch has at most ten exceptions, and a disabled integration none', async () => {
    const apps = await Promise.all([
      start(versions, {}),
      start(versions, { commonjs: true, env: { REQSIGHT_DISABLED_INTEGRATIONS: '@trpc/server' } }),
    ]);
    const answers = await Promise.all(apps.map((app) => app.batch(Array(30).fill('price'))));
    await Promise.all(apps.map((app) => app.stop()));
    expect(apps[0].outcome(answers[0])).toEqual([
      'query price: failed',
      ...Array(10).fill(REFUSED),
    ]);
    expect(apps[1].outcome(answers[1])).toEqual([expect.stringMatching(/^GET \/trpc/)]);
  });
});
