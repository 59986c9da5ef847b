import { existsSync, readdirSync, readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { createClient } from 'reqsight';
import { expect, onTestFinished } from 'vitest';
import { startCollector } from '../support/collector.js';
import { startOtlpCollector } from '../support/otlp-collector.js';
import { listen } from '../support/servers.js';

/** A self-signed pair that protects nothing. */
export const TLS = {
  key: readFileSync(new URL('fixtures/test-only.key', import.meta.url)),
  cert: readFileSync(new URL('fixtures/test-only.crt', import.meta.url)),
};
export const overTls = { createServer: (handler) => https.createServer(TLS, handler) };

export const names = (items) => items.map(({ name }) => name);
export const numbered = (count) => Array.from({ length: count }, (_, index) => String(index));
export const track = (client, eventNames, properties) => {
  for (const name of eventNames) client.trackEvent({ name, properties });
};

export const spoolFolder = () => process.env.REQSIGHT_SPOOL_FOLDER;
export const spoolFiles = () => (existsSync(spoolFolder()) ? readdirSync(spoolFolder()) : []);

/** Ways for a collector to answer. */
export const accepting = ({ items, res, accept }) => res.end('{}', accept(items));
export const answering =
  (status, headers, body) =>
  ({ res }) =>
    res.writeHead(status, headers).end(body);
export const resetting = ({ req }) => req.socket.destroy();
export const hanging = () => {};

/** Gives each item the `[status, message]` that `judge` returns, and accepts those with none. */
export const perItem =
  (judge) =>
  ({ items, res, accept }) => {
    const verdicts = items.map(judge);
    const errors = verdicts.flatMap((verdict, index) =>
      verdict ? [{ index, statusCode: verdict[0], message: verdict[1] ?? 'no' }] : [],
    );
    accept(items.filter((_, index) => !verdicts[index]));
    const status = errors.length === items.length ? errors[0].statusCode : errors[0] ? 206 : 200;
    res.writeHead(status).end(JSON.stringify({ errors }));
  };

/** Answers in each of these ways once, and then accepts. */
export const inTurn =
  (...responders) =>
  (exchange) =>
    (responders.shift() ?? accepting)(exchange);

/** A further client for a collector. `warnings` holds its diagnostics. */
export function clientOf({ connectionString }, options) {
  const warnings = [];
  const diagnostics = { warn: (message) => warnings.push(message) };
  const client = createClient({ connectionString, diagnostics, ...options });
  onTestFinished(() => client.close({ timeoutMs: 0 }));
  return { client, warnings };
}

export function expectBalanced(client) {
  const stats = client.stats();
  const dropped = Object.values(stats.dropped).reduce((sum, count) => sum + count, 0);
  expect(stats.sent + stats.waiting + stats.spooled + dropped).toBe(stats.accepted);
  return stats;
}

/** A CONNECT proxy. Whatever host is asked for, it leads to the loopback port that `route` gives. */
export async function startProxy(route, { login } = {}) {
  const tunnels = [];
  const server = http.createServer().on('connect', (req, socket) => {
    tunnels.push({ authority: req.url, headers: req.headers });
    socket.on('error', () => {});
    if (login && req.headers['proxy-authorization'] !== `Basic ${btoa(login)}`) {
      return socket.end('HTTP/1.1 407 Proxy Authentication Required\r\n\r\n');
    }
    const port = route(req.url);
    if (port === undefined) return;
    const far = net.connect(port, '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
    socket.pipe(far.on('error', () => socket.destroy())).pipe(socket);
  });
  return { ...(await listen(server)), tunnels };
}

export const RECOVERY = expect.stringMatching(/works again, after \d+ s/);

/** A collector for each wire format, the options that lead to it, and the event names it has. */
export const OUTPUTS = {
  async azure(options) {
    const collector = await startCollector(options);
    const { connectionString } = collector;
    return { collector, to: { connectionString }, arrived: () => names(collector.events()) };
  },
  async otlp(options) {
    const collector = await startOtlpCollector(options);
    const arrived = () => collector.logs().map(({ body }) => body);
    return { collector, to: { otlp: { endpoint: collector.url } }, arrived };
  },
};
