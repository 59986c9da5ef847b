import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { apolloPlugin, mercuriusPlugin, trackExecute, yogaPlugin } from 'reqsight/graphql';
import { describe, expect, test } from 'vitest';
import { ROOT } from '../../scripts/paths.js';
import {
  APOLLO_STANDALONE,
  GRAPHQL_HTTP,
  leaksOf,
  MODES,
  outcomeOf,
  SECRET,
  SERVERS,
  startApp,
} from './graphql-apps.js';
import { install } from './install.js';
import { canRun, inTrace, VERSIONS } from './support.js';

install('graphql');
const WebSocket = createRequire(`${ROOT}/test/stacks/newest/`)('ws');

const ORDER = 'query GetOrder($id: String) { order(id: $id) }';
const PAY = 'mutation Pay($card: String, $cvc: Int) { pay(card: $card, cvc: $cvc) }';
const TICKS = 'subscription Ticks($card: String) { ticks(card: $card) }';
const PAYMENT = { query: PAY, variables: { card: SECRET } };
const REFUSED = 'the ledger refused REDACTED';

async function start(source, options) {
  const app = await startApp(source, options);
  return {
    ...app,
    post: (json, headers) => app.ask('POST /graphql', { json, headers }),
    get: (params, headers) =>
      app.ask(`GET /graphql?${new URLSearchParams(params)}`, {
        headers: { 'apollo-require-preflight': '1', ...headers },
      }),
    outcome: (answer) => outcomeOf(app.collector, answer),
    exceptions: (answer) => outcomeOf(app.collector, answer).slice(1),
  };
}

function startServer(name, versions, { plugin, ...mode }) {
  const source = SERVERS[name](plugin ?? (mode.explicit && '{}'), versions);
  return start(source, { versions, uses: [name], ...mode });
}

/** Returns a check to run once the app has stopped. */
async function askTenAtOnce(app) {
  const ids = [...'0123456789'].map((digit) => `order${digit}`);
  const answers = await Promise.all(
    ids.map((id, n) =>
      app.post({ query: ORDER.replace('GetOrder', `Get${n}`), variables: { id: id + SECRET } }),
    ),
  );
  return () => {
    for (const [n, answer] of answers.entries()) {
      expect(answer.json().data).toEqual({ order: ids[n] + SECRET });
      expect(app.outcome(answer)).toEqual([`query Get${n}: ok`]);
      const lines = inTrace(app.collector.traces(), answer).filter(({ message }) =>
        message.startsWith('looking'),
      );
      expect(lines).toMatchObject([
        { message: `looking up ${ids[n]}`, operationName: `query Get${n}` },
      ]);
    }
  };
}

const PAIRS = Object.keys(SERVERS).flatMap((name) => VERSIONS.map((versions) => [name, versions]));

describe.each(PAIRS.filter(([name, versions]) => canRun(versions, name)))(
  '%s, %s',
  (name, versions) => {
    test.each(MODES)('$label: names, failures and inputs', async (mode) => {
      const app = await startServer(name, versions, mode);
      const { post, get, outcome, exceptions } = app;
      const checkTen = await askTenAtOnce(app);
      // By the third time, Mercurius has compiled the operation.
      const payments = [await post(PAYMENT), await post(PAYMENT), await post(PAYMENT)];
      const literal = await post({ query: `mutation { pay(card: "${SECRET}") }` });
      const chosen = await post({ ...PAYMENT, query: `${ORDER} ${PAY}`, operationName: 'Pay' });
      const lines = await post({ query: 'query Lines { lines { price } }' });
      const count = await post({ query: 'query Count { count }' });
      const plain = await post({ query: 'query Plain { plain }' });
      const batch = await post([PAYMENT, { query: ORDER, variables: { id: SECRET } }]);
      const byGet = await get({ query: ORDER, variables: JSON.stringify({ id: SECRET }) });
      const literalByGet = await get({ query: `{ order(id: "${SECRET}") }` });
      const admin = await post({ query: 'query Admin { admin }' });
      const mistakes = [
        await post({ query: `{ "${SECRET}"` }),
        await post({ query: `mutation { pay(cvc: "${SECRET}") }` }),
        await post({ query: PAY, variables: { cvc: SECRET } }),
        await post([{ query: '{ __typename }' }, { query: PAY, variables: { cvc: SECRET } }]),
        await post({ query: 'query Known { count }', operationName: 'Missing' }),
        await get({ query: ORDER, variables: SECRET }),
        await get({ query: PAY }),
      ];
      const noContext = await post({ query: '{ count }' }, { tenant: 'down' });
      const page = await app.ask('GET /page');
      expect((await app.stop()).stderr).toBe('');

      checkTen();
      for (const answer of [...payments, chosen]) {
        expect(answer.status).toBe(200);
        expect(outcome(answer)).toEqual(['mutation Pay: failed', REFUSED]);
      }
      expect(outcome(literal)).toEqual(['mutation { pay }: failed', REFUSED]);
      expect(outcome(lines)).toEqual(['query Lines: failed', 'no price']);
      expect(inTrace(app.collector.exceptions(), lines)).toMatchObject([
        {
          exceptions: [{ typeName: 'RangeError' }],
          properties: { 'graphql.path': 'lines.0.price', 'graphql.errorCount': '3' },
        },
      ]);
      expect(outcome(count)).toEqual(['query Count: failed', expect.stringContaining('Int')]);
      expect(exceptions(plain)).toEqual(name === 'graphql-yoga' ? [] : ['Sold out']);
      expect(outcome(batch)).toEqual(['batch GetOrder, Pay: failed', REFUSED]);
      expect(outcome(byGet)).toEqual(['query GetOrder: ok']);
      expect(outcome(literalByGet)).toEqual(['query { order }: ok']);
      expect(outcome(admin)).toEqual(['query Admin: ok']);
      expect(mistakes.map(exceptions)).toEqual(mistakes.map(() => []));
      expect(outcome(noContext)).toEqual([expect.stringMatching(/failed$/), 'no session store']);
      expect(outcome(page)).toEqual([expect.stringMatching(/^GET .*ok$/), 'no price']);
      expect(leaksOf(app.collector)).toEqual([]);
    });

    test.runIf(versions === 'oldest')("the plugin's options apply under register", async () => {
      const plugin = `{ maxNames: 2, isClientError: (error) => error instanceof RangeError || undefined }`;
      const { post, stop, outcome, collector } = await startServer(name, versions, { plugin });
      const named = (n) => ({ query: `query Q${n} { lines { price } }` });
      const answers = [];
      for (const json of [0, 1, 2, 0].map(named)) answers.push(await post(json));
      for (const n of [1, 2]) answers.push(await post([named(0), named(n)]));
      answers.push(await post(PAYMENT));
      await stop();

      expect(answers.flatMap(outcome)).toEqual([
        ...['query Q0: ok', 'query Q1: ok', 'query (other): ok', 'query Q0: ok'],
        ...['batch Q0, Q1: ok', 'batch (other): ok', 'mutation (other): failed', REFUSED],
      ]);
      expect(inTrace(collector.requests(), answers[2])[0].properties.fullName).toBe('query Q2');
    });
  },
);

test.each(Object.keys(SERVERS))('%s does nothing while it is disabled', async (name) => {
  const env = { REQSIGHT_DISABLED_INTEGRATIONS: name };
  const { post, stop, outcome } = await startServer(name, 'oldest', { commonjs: true, env });
  const answer = await post(PAYMENT);
  await stop();
  expect(outcome(answer)).toEqual([expect.stringMatching(/^POST .*ok$/)]);
});

describe.each(VERSIONS)("Apollo's standalone server, %s", (versions) => {
  test.each(MODES.slice(0, 3))('$label', async (mode) => {
    const source = APOLLO_STANDALONE(mode.explicit && '{}');
    const app = await start(source, { versions, uses: ['@apollo/server'], ...mode });
    const checkTen = await askTenAtOnce(app);
    const query = `mutation Stored { pay(card: "${SECRET}") }`;
    const sha256Hash = createHash('sha256').update(query).digest('hex');
    const extensions = { persistedQuery: { version: 1, sha256Hash } };
    const unknown = await app.post({ extensions });
    await app.post({ query, extensions });
    const persisted = await app.post({ extensions });
    const invalid = await app.post({ query: '{ missing }' });
    const signedOut = await app.post(PAYMENT, { tenant: 'none' });
    await app.stop();

    checkTen();
    expect(app.outcome(unknown)).toEqual(['POST (unmatched): ok']);
    expect(app.outcome(persisted)).toEqual(['mutation Stored: failed', REFUSED]);
    expect(app.outcome(invalid)).toEqual(['POST (unmatched): failed']);
    expect(signedOut.status).toBe(401);
    expect(app.collector.exceptions()).toHaveLength(2);
    expect(leaksOf(app.collector)).toEqual([]);
  });
});

test('clients get 200 names by default', async () => {
  const app = await startServer('mercurius', 'oldest', { commonjs: true });
  for (let n = 0; n < 210; n++) await app.post({ query: `query Q${n} { __typename }` });
  await app.stop();
  expect(new Set(app.collector.requests().map((item) => item.name)).size).toBe(201);
});

test.each(VERSIONS.filter((versions) => canRun(versions, 'graphql-yoga')))(
  'Yoga, %s: a subscription and a plugin that fail',
  async (versions) => {
    const { post, stop, outcome } = await startServer('graphql-yoga', versions, {});
    const stream = await post({ ...PAYMENT, query: TICKS }, { accept: 'text/event-stream' });
    const faulty = await post(PAYMENT, { faulty: '1' });
    await stop();
    expect(stream.body).toContain('Unexpected error.');
    expect(outcome(stream)).toEqual(['subscription Ticks: failed', 'no tick for REDACTED']);
    expect(outcome(faulty)).toEqual(['POST (unmatched): failed', 'a plugin broke']);
  },
);

test.each(VERSIONS)('Mercurius, %s: errors over a WebSocket', async (versions) => {
  const { child, stop, collector } = await startServer('mercurius', versions, {});
  const [port] = /\d+/.exec(await child.waitForLine(/port \d+/));
  const socket = new WebSocket(`ws://127.0.0.1:${port}/graphql`, 'graphql-transport-ws');
  const send = (message, until) =>
    new Promise((resolve) => {
      socket.on('message', (data) => JSON.parse(data).type === until && resolve());
      socket.send(JSON.stringify(message));
    });
  await once(socket, 'open');
  await send({ type: 'connection_init' }, 'connection_ack');
  const payloads = [
    PAYMENT,
    { query: `subscription { ticks(card: "${SECRET}") }` },
    { ...PAYMENT, query: TICKS },
  ];
  for (const [n, payload] of payloads.entries())
    await send({ type: 'subscribe', id: `${n}`, payload }, 'complete');
  socket.terminate();
  await stop();

  const messages = collector.exceptions().map(({ exceptions }) => exceptions[0].message);
  expect(messages).toEqual([REFUSED, 'no tick for REDACTED', 'REDACTED']);
  expect(leaksOf(collector)).toEqual([]);
});

test.each(MODES)('graphql-http, $label', async (mode) => {
  const options = { versions: 'graphql', uses: ['graphql-http'], ...mode };
  const app = await start(GRAPHQL_HTTP(mode.explicit), options);
  const checkTen = await askTenAtOnce(app);
  const payment = await app.post(PAYMENT);
  const mistake = await app.post({ query: PAY, variables: { cvc: SECRET } });
  const page = await app.ask('GET /page');
  expect((await app.stop()).stderr).toBe('');

  checkTen();
  expect(app.outcome(payment)).toEqual(['mutation Pay: failed', REFUSED]);
  expect(app.exceptions(mistake)).toEqual([]);
  expect(app.outcome(page)).toEqual(['GET (unmatched): ok']);
  expect(leaksOf(app.collector)).toEqual([]);
});

test('a mistake in set-up throws', () => {
  expect(() => apolloPlugin({ maxNames: -1 })).toThrow('options.maxNames');
  expect(() => yogaPlugin({ isClientError: true })).toThrow('options.isClientError');
  expect(() => mercuriusPlugin({})).toThrow("the default export of 'mercurius'");
  expect(() => trackExecute()).toThrow('the execute function');
});
