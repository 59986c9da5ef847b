import http from 'node:http';
import express from 'express';
import httpProxy from 'http-proxy';
import { aiMiddleware } from 'reqsight/express';
import { describe, expect, test } from 'vitest';
import { call, traceIdOf, traceparentOf } from '../support/caller.js';
import { listen, startUpstream } from '../support/servers.js';
import { startTracking } from '../support/tracking.js';
import { valuesOf } from './callers.js';

const INCOMING = {
  traceparent: traceparentOf(0),
  tracestate: 'vendor=1',
  baggage: 'plan=gold',
  'request-id': `|${traceIdOf(0)}.1.`,
  'x-other': 'kept',
};

const PROXIES = {
  'http-proxy': (target, req, res) => httpProxy.createProxyServer({ target }).web(req, res),
  'raw headers': (target, req, res) =>
    http.get(target, { headers: req.rawHeaders }, (reply) => reply.pipe(res)),
  fetch: async (target, req, res) =>
    res.end(await (await fetch(target, { headers: req.headers })).text()),
};

describe.for(Object.keys(PROXIES))('a proxy that forwards with %s', (proxy) => {
  async function forward(adapterOptions, outgoing) {
    const upstream = await startUpstream();
    const { client, settle } = await startTracking({ outgoing });
    const app = express().use(aiMiddleware({ client, ...adapterOptions }));
    const { url } = await listen(app.use((req, res) => PROXIES[proxy](upstream.url, req, res)));
    await call(url, { headers: INCOMING });
    const [{ operationId, id }] = adapterOptions.ignore
      ? [{}]
      : (await settle({ request: 1, dependency: 1 })).dependencies();
    const sent = Object.keys(INCOMING).map((name) => [
      name,
      valuesOf(upstream.requests[0], name).join(),
    ]);
    const ours = {
      traceparent: expect.stringMatching(`^00-${operationId}-${id}-0[13]$`),
      'request-id': `|${operationId}.${id}.`,
    };
    return { sent: Object.fromEntries(sent), ours };
  }

  test('names our call as the parent', async () => {
    const { sent, ours } = await forward({});
    expect(sent).toEqual({ ...INCOMING, ...ours });
  });

  test('passes on nothing from a caller that it does not trust', async () => {
    const { sent, ours } = await forward({ trustIncomingIds: false });
    expect(sent).toEqual({ ...ours, tracestate: '', baggage: '', 'x-other': 'kept' });
    expect(JSON.stringify(sent)).not.toContain(traceIdOf(0));
  });

  test('in an ignored request, forwards only what it trusts', async () => {
    expect((await forward({ ignore: () => true })).sent).toEqual(INCOMING);
    const { sent } = await forward({ ignore: () => true, trustIncomingIds: false });
    expect(Object.values(sent).join('')).toBe('kept');
  });

  test('outside propagateTo, forwards only what it trusts', async () => {
    expect((await forward({}, { propagateTo: [] })).sent).toEqual(INCOMING);
    const { sent } = await forward({ trustIncomingIds: false }, { propagateTo: [] });
    expect(Object.values(sent).join('')).toBe('kept');
  });
});

test.for([
  ['resolves', async () => true],
  ['rejects', () => Promise.reject(new Error('no list'))],
])('a filter that %s gives a recorded call without headers', async ([, filter]) => {
  const upstream = await startUpstream();
  const { settle, warnings } = await startTracking({
    outgoing: { propagateTo: filter, record: filter },
  });
  await (await fetch(upstream.url)).text();
  expect((await settle({ dependency: 1 })).dependencies()).toHaveLength(1);
  expect(upstream.requests[0].headers.traceparent).toBeUndefined();
  expect(warnings).toEqual(Array(2).fill(expect.stringContaining('returned a promise')));
});
