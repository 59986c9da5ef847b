import { randomBytes } from 'node:crypto';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { Duplex } from 'node:stream';
import { createClient } from 'reqsight';
import { describe, expect, test } from 'vitest';
import { KEY, startCollector } from '../support/collector.js';
import { setEnvironment } from '../support/default-client.js';
import { signal } from '../support/servers.js';
import {
  answering,
  clientOf,
  inTurn,
  numbered,
  overTls,
  RECOVERY,
  startProxy,
  TLS,
  track,
} from './support.js';

const at = (endpoint, more = '') => ({
  connectionString: `InstrumentationKey=${KEY};IngestionEndpoint=${endpoint}${more}`,
});

function send(client, timeoutMs) {
  track(client, ['a']);
  return client.flush({ timeoutMs });
}

/** Gives token-1, token-2 and so on, each good for `lifeMs`. */
function credentialOf(lifeMs = 3_600_000) {
  const scopes = [];
  const getToken = async (asked) => ({
    token: `token-${scopes.push(asked)}`,
    expiresOnTimestamp: Date.now() + lifeMs,
  });
  return { getToken, scopes };
}
const tokensAt = ({ posts }) => posts.map(({ headers }) => headers.authorization);

describe('redirects', () => {
  test.each([
    [307, {}, 1],
    [307, { 'cache-control': 'max-age=0' }, 2],
    [307, { 'cache-control': 'max-age=60' }, 1],
    [308, {}, 1],
  ])(
    'follows %d with %j, asking the first host %d times in two',
    async (status, headers, asked) => {
      const second = await startCollector();
      const first = await startCollector({
        respond: answering(status, { location: second.url, ...headers }),
      });
      const { client } = clientOf(first, { credential: credentialOf() });
      await send(client);
      await send(client);
      expect(tokensAt(first)).toEqual(Array(asked).fill('Bearer token-1'));
      expect(tokensAt(second)).toEqual([undefined, undefined]);
    },
  );

  test('the token follows a redirect within the origin', async () => {
    const collector = await startCollector({ respond: inTurn(answering(307, { location: '/b' })) });
    await send(clientOf(collector, { credential: credentialOf() }).client);
    expect(tokensAt(collector)).toEqual(['Bearer token-1', 'Bearer token-1']);
  });

  test.each([
    ['stops listening', (collector) => collector.close()],
    ...[302, 404, 503].map((status) => [
      `answers ${status}`,
      (collector) => Object.assign(collector, { respond: answering(status) }),
    ]),
  ])('asks the first host again when the remembered one %s', async (_, retire) => {
    const [second, third] = [await startCollector(), await startCollector()];
    const first = await startCollector({ respond: answering(308, { location: second.url }) });
    const { client } = clientOf(first);
    await send(client);
    await retire(second);
    first.respond = answering(307, { location: third.url });
    await send(client);
    await send(client);
    expect([first.posts.length, third.posts.length]).toEqual([2, 2]);
    expect(client.stats()).toMatchObject({ sent: 3, dropped: {} });
  });

  test('stops at ten, and keeps the items', async () => {
    const loop = Array(11).fill(answering(307, { location: '/again' }));
    const collector = await startCollector({ respond: inTurn(...loop) });
    const { client, warnings } = clientOf(collector);
    expect(await send(client)).toMatchObject({ sent: 1 });
    expect(collector.posts.at(-1).url).toBe('/v2.1/track');
    expect(warnings).toEqual([expect.stringContaining('redirects more than 10 times'), RECOVERY]);
  });

  test('never goes from https to http', async () => {
    const plain = await startCollector();
    const respond = inTurn(answering(308, { location: plain.url }));
    const { client } = clientOf(await startCollector({ ...overTls, respond }), {
      delivery: { ca: TLS.cert },
    });
    expect(await send(client)).toMatchObject({ sent: 1 });
    expect(plain.posts).toEqual([]);
  });
});

describe('Microsoft Entra ID', () => {
  test.each([
    ['', 'https://monitor.azure.com//.default'],
    [';AADAudience=https://monitor.azure.us/', 'https://monitor.azure.us//.default'],
  ])('caches a token, and asks again after a 401 (%s)', async (more, scope) => {
    const collector = await startCollector();
    const credential = credentialOf();
    const { client } = clientOf(at(collector.url, more), { credential });
    await send(client);
    collector.respond = inTurn(answering(401));
    await send(client);
    expect(tokensAt(collector)).toEqual(['Bearer token-1', 'Bearer token-1', 'Bearer token-2']);
    expect(credential.scopes).toEqual([[scope], [scope]]);
  });

  test('renews a token that is about to expire', async () => {
    const collector = await startCollector();
    const { client } = clientOf(collector, { credential: credentialOf(60_000) });
    for (let count = 0; count < 3; count++) await send(client);
    expect(tokensAt(collector)).toEqual(['Bearer token-1', 'Bearer token-1', 'Bearer token-2']);
  });

  test('keeps the items while the credential fails', async () => {
    const collector = await startCollector();
    const answers = [() => Promise.reject(new Error('not signed in')), async () => null];
    const credential = {
      getToken: (scopes) => (answers.shift() ?? credentialOf().getToken)(scopes),
    };
    const { client, warnings } = clientOf(collector, { credential });
    expect(await send(client)).toMatchObject({ sent: 1 });
    expect(tokensAt(collector)).toEqual(['Bearer token-1']);
    expect(warnings).toEqual([expect.stringContaining('not signed in'), RECOVERY]);
  });

  test('a credential that fails after the client has closed does not reach the app', async () => {
    const asked = signal();
    const getToken = () => Promise.reject(new Error('too late', asked.resolve()));
    const { client } = clientOf(await startCollector(), { credential: { getToken } });
    // A large batch is still being compressed at the deadline.
    track(client, numbered(100), { text: randomBytes(4000).toString('hex') });
    const closing = client.close({ timeoutMs: 0 });
    await asked;
    // The run fails on an unhandled rejection.
    expect(await closing).toMatchObject({ spooled: 100 });
  });
});

describe('proxies', () => {
  test.each([
    [{ HTTPS_PROXY: 'http://PROXY' }, 1],
    [{ https_proxy: ' "PROXY/" ' }, 1],
    [{ ALL_PROXY: 'http://PROXY', NO_PROXY: 'other.example,27.0.0.1,127.0.0.1:1' }, 1],
    [{ HTTP_PROXY: 'http://PROXY' }, 0],
    [{ HTTPS_PROXY: 'http://PROXY', NO_PROXY: 'a.example, 127.0.0.1' }, 0],
    [{ HTTPS_PROXY: 'http://PROXY', no_proxy: '127.0.0.0/8' }, 0],
    [{ HTTPS_PROXY: 'http://PROXY', NO_PROXY: '*' }, 0],
  ])('%j opens %d tunnels for two sends', async (variables, tunnels) => {
    const collector = await startCollector(overTls);
    const proxy = await startProxy(() => collector.port);
    setEnvironment(
      JSON.parse(JSON.stringify(variables).replace(/(?<!_)PROXY/, `127.0.0.1:${proxy.port}`)),
    );
    const { client, warnings } = clientOf(collector, { delivery: { ca: TLS.cert } });
    await send(client);
    await send(client);
    expect(collector.items).toHaveLength(2);
    expect(proxy.tunnels).toHaveLength(tunnels);
    expect(warnings).toEqual([]);
  });

  test('gives the proxy its login, and the collector none', async () => {
    const collector = await startCollector(overTls);
    const proxy = await startProxy(() => collector.port, { login: 'me:p@ss' });
    setEnvironment({ HTTPS_PROXY: proxy.url.replace('//', '//me:p%40ss@') });
    await send(clientOf(collector, { delivery: { ca: TLS.cert } }).client);
    expect(collector.posts[0].headers).not.toHaveProperty('proxy-authorization');
  });

  test('a malformed value warns without quoting it, and the items go direct', async () => {
    const collector = await startCollector(overTls);
    setEnvironment({ HTTPS_PROXY: 'socks5://me:SECRET@[' });
    const { client, warnings } = clientOf(collector, { delivery: { ca: TLS.cert } });
    expect(await send(client)).toMatchObject({ sent: 1 });
    expect(warnings).toEqual([expect.stringMatching(/^(?!.*SECRET).*HTTPS_PROXY is not/)]);
  });

  test('gives up on a proxy that never answers, and closes its socket', async () => {
    const collector = await startCollector();
    const proxy = await startProxy(() => (proxy.tunnels.length > 1 ? collector.port : undefined));
    const hungUp = new Promise((resolve) => {
      proxy.server.once('connect', (_req, socket) => socket.resume().on('end', resolve));
    });
    const { client } = clientOf(collector, { delivery: { proxy: proxy.url, sendTimeoutMs: 500 } });
    expect(await send(client)).toMatchObject({ sent: 1 });
    await hungUp;
  });
});

test("sends through the user's agent", async () => {
  const agent = new https.Agent({ ca: TLS.cert });
  const { client } = clientOf(await startCollector(overTls), { delivery: { agent } });
  expect(await send(client)).toMatchObject({ sent: 1 });
});

test.each([
  ['throws', () => JSON.parse('{')],
  ['never gives a socket', () => {}],
])('sends again after an agent that %s', async (_what, misbehave) => {
  const agent = new http.Agent();
  agent.addRequest = () => {
    delete agent.addRequest;
    misbehave();
  };
  const delivery = { agent, sendTimeoutMs: 500 };
  const { client, warnings } = clientOf(await startCollector(), { delivery });
  expect(await send(client)).toMatchObject({ sent: 1 });
  expect(warnings.at(-1)).toEqual(RECOVERY);
});

test('sends through an agent whose sockets are plain streams', async () => {
  const collector = await startCollector();
  const agent = new http.Agent();
  agent.createConnection = () => {
    const socket = net.connect(collector.port, '127.0.0.1');
    return Duplex.from({ readable: socket, writable: socket }).on('error', () => {});
  };
  expect(await send(clientOf(collector, { delivery: { agent } }).client)).toMatchObject({
    sent: 1,
  });
});

test.each([
  [{ delivery: { mode: 'disk' } }, 'options.delivery.mode is "disk"; pass one of "memory"'],
  [{ delivery: { ca: './ca.pem' } }, 'the text of a PEM file, not its path'],
  [{ delivery: { proxy: 'socks5://a:1' } }, 'options.delivery.proxy is not a proxy'],
  [{ delivery: { agent: new https.Agent(), ca: TLS.cert } }, 'agent cannot go with proxy or ca'],
  [{ credential: 'a token' }, 'options.credential has no getToken() method'],
])('bad delivery option %# throws at set-up', (options, message) => {
  expect(() => createClient(options)).toThrow(message);
});
