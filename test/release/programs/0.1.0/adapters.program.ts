import assert from 'node:assert/strict';
import { createServer, type RequestListener } from 'node:http';
import { test } from 'node:test';
import Router from '@koa/router';
import express from 'express';
import Fastify from 'fastify';
import Koa from 'koa';
import { type Client, getClient } from 'reqsight';
import * as forExpress from 'reqsight/express';
import { aiPlugin } from 'reqsight/fastify';
import { aiHandler } from 'reqsight/http';
import * as forKoa from 'reqsight/koa';
import { captureTelemetry } from 'reqsight/testing';
import { assertHas, capturedClient, listen, TRACE_ID, TRACEPARENT } from './support.js';

type Request = { method?: string; headers: Record<string, unknown> };

const requestOptions = {
  ignore: ['/health', /^\/static/],
  name: (request: Request, route: string | undefined) => `${request.method} at ${route}`,
  success: (status: number, request: Request) => status === 200 && !request.headers['x-fail'],
  trustIncomingIds: (request: Request) => !request.headers['x-fail'],
  traceIdHeader: 'x-trace-id',
};
type Options = typeof requestOptions & { client?: Client; commonProperties?: { app: string } };

const apps: Record<string, (options: Options) => Promise<RequestListener>> = {
  async express(options) {
    return express()
      .use(forExpress.aiMiddleware(options))
      .get('/orders/:id', (_, response) => void response.end());
  },
  async fastify(options) {
    const app = Fastify();
    await app.register(aiPlugin, options);
    await app.get('/orders/:id', async () => '').ready();
    return app.routing;
  },
  async koa(options) {
    const router = new Router().get('/orders/:id', (context) => {
      context.body = '';
    });
    return new Koa().use(forKoa.aiMiddleware(options)).use(router.routes()).callback();
  },
  async http(options) {
    return aiHandler((_, response) => response.end(), { ...options, route: () => '/orders/:id' });
  },
};

async function serve(app: RequestListener) {
  const port = await listen(createServer(app));
  return async (path: string, headers = {}) => {
    const url = `http://127.0.0.1:${port}${path}`;
    const response = await fetch(url, { headers: { traceparent: TRACEPARENT, ...headers } });
    await response.text();
    return response.headers.get('x-trace-id');
  };
}

for (const [name, createApp] of Object.entries(apps)) {
  test(`${name} with a client of its own`, async () => {
    const { client, captured } = capturedClient({ outgoing: false });
    const get = await serve(await createApp({ ...requestOptions, client }));
    await get('/health');
    await get('/static/a.css');
    assert.equal(await get('/orders/7'), TRACE_ID);
    const traceId = await get('/orders/7', { 'x-fail': '1' });
    assert.notEqual(traceId, TRACE_ID);
    await captured.waitFor('request', { where: ({ success }) => !success });
    assertHas(captured.items('request'), [
      { name: 'GET at /orders/:id', route: '/orders/:id', resultCode: '200', traceId: TRACE_ID },
      { success: false, traceId },
    ]);
  });

  test(`${name} with options for the default client`, async () => {
    const options = { ...requestOptions, outgoing: false, commonProperties: { app: name } };
    const get = await serve(await createApp(options));
    const captured = captureTelemetry({ client: getClient() });
    await get('/orders/7');
    assertHas(await captured.waitFor('request'), { properties: { app: name } });
    captured.stop();
  });
}
