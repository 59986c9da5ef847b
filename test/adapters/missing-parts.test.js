import express from 'express';
import express4 from 'express4';
import Fastify from 'fastify';
import pino from 'pino';
import { aiMiddleware } from 'reqsight/express';
import { aiPlugin } from 'reqsight/fastify';
import { withTelemetry } from 'reqsight/pino';
import { describe, expect, onTestFinished, test } from 'vitest';
import { call } from '../support/caller.js';
import { startCapture } from '../support/capture.js';
import { useDefaultClient } from '../support/default-client.js';
import { listen } from '../support/servers.js';

describe.for([
  [4, express4, 'handle_request'],
  [5, express, 'handleRequest'],
])('Express %i', ([, create, handleRequest]) => {
  async function start() {
    const { client, warnings } = startCapture();
    const router = create.Router().get('/', (_req, res) => res.end());
    const { url } = await listen(create().use(aiMiddleware({ client })).use(router));
    return { router, url, warnings };
  }

  test("warns when a router's params are missing", async () => {
    const { router, url, warnings } = await start();
    await call(url);
    router.params = undefined;
    await call(url);
    expect(warnings).toEqual([expect.stringContaining("needs a router's params")]);
  });

  test('does not warn when one layer calls two middlewares', async () => {
    const { client, warnings } = startCapture();
    const [first, second] = [aiMiddleware({ client }), aiMiddleware({ client })];
    const app = create().use((req, res, next) => first(req, res, () => second(req, res, next)));
    await call((await listen(app)).url);
    expect(warnings).toEqual([]);
  });

  test('warns when the patch of layers is replaced', async () => {
    const { router, url, warnings } = await start();
    const layers = Object.getPrototypeOf(router.stack[0]);
    const original = layers[handleRequest];
    await call(url);
    await call(url);
    expect(warnings).toEqual([]);
    layers[handleRequest] = original;
    await call(url);
    expect(warnings).toEqual([expect.stringContaining(handleRequest)]);
  });
});

test("warns when Fastify gives the plugin its own scope, but not in a scope of the app's", async () => {
  const { warnings } = useDefaultClient();
  await Fastify()
    .register(async (scope) => scope.register(aiPlugin))
    .ready();
  expect(warnings).toEqual([]);
  const key = Symbol.for('skip-override');
  aiPlugin[key] = false;
  onTestFinished(() => void Reflect.set(aiPlugin, key, true));
  await Fastify().register(aiPlugin).ready();
  expect(warnings).toEqual([expect.stringContaining('needs the skip-override symbol')]);
});

test("warns when pino's mixin is replaced", () => {
  const { client, warnings } = startCapture();
  pino({ ...withTelemetry({}, { client }), mixin: () => ({}) }, { write() {} }).error('lost');
  expect(warnings).toEqual([expect.stringContaining('needs the mixin option')]);
});
