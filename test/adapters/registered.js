// Runs the shared tests through the integrations of `reqsight/register` too. The entry itself would
// also track the tests' collectors, so the integrations are attached here, for one test at a time.
import http from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { configure } from 'reqsight';
import { onTestFinished } from 'vitest';
import { integrations as express } from '../../packages/express/src/integration.ts';
import { integrations as fastify } from '../../packages/fastify/src/integration.ts';
import { integrations as hono } from '../../packages/hono/src/integration.ts';
import { integrations as koa } from '../../packages/koa/src/integration.ts';
import { integrations as nodeHttp } from '../../packages/node-http/src/integration.ts';
import { instancePatcher } from '../../packages/sdk/src/index.ts';
import { ROOT, readManifest } from '../../scripts/paths.js';
import { FRAMEWORKS } from '../support/frameworks.js';
import { listen } from '../support/servers.js';
import { startTracking } from '../support/tracking.js';

/** The integration and folder of each framework's newest version. test/stacks runs the oldest. */
const LIBRARIES = {
  'Express 5': [express, 'node_modules/express'],
  'Fastify 5': [fastify, 'node_modules/fastify'],
  'Koa 3': [koa, 'node_modules/koa'],
  'Hono 5': [hono, 'test/stacks/newest/node_modules/hono', 'esm'],
  'a plain handler': [],
};

const require = createRequire(import.meta.url);
const attached = new Set();
let current;

function libraryFor(name, version) {
  const isEnabled = () => current === name;
  return { version, isEnabled, patcher: instancePatcher(name, isEnabled) };
}

function attach(name) {
  const [integrations, path, format = 'commonjs'] = LIBRARIES[name];
  if (!integrations || attached.has(name)) return;
  attached.add(name);
  const folder = join(ROOT, path);
  const library = libraryFor(name, readManifest(folder).version);
  for (const [file, attachFile] of Object.entries(integrations[0][format]))
    attachFile(require(join(folder, file)), library);
}

/** Attaches the `node:http` integration to one server, in place of the class above it. */
function attachServer(server, name) {
  nodeHttp[0].commonjs['.']({ Server: { prototype: Object.create(server) } }, libraryFor(name));
  return server;
}

/** The app mounts an adapter only if the test has options for it, or needs its `route` option. */
async function start({ name, build }, routes, settings) {
  const { adapterOptions, clientOptions, createServer = http.createServer } = settings;
  const { mountCount = adapterOptions || name === 'a plain handler' ? 1 : 0 } = settings;
  // A test's second app needs a client of its own. So do callbacks, since a client warns only once.
  const hasCallback = Object.values(adapterOptions ?? {}).some(
    (value) => value instanceof Function,
  );
  const usesDefault = current === undefined && !hasCallback;
  current = name;
  onTestFinished(() => {
    current = undefined;
  });
  attach(name);
  const tracking = await startTracking(clientOptions, {}, usesDefault ? configure : undefined);
  tracking.client.trackOutgoingCalls();
  const count = usesDefault ? mountCount : Math.max(mountCount, 1);
  const mounts = Array(count).fill({ client: tracking.client, ...adapterOptions });
  const handler = await build(mounts, routes, { trustProxy: false, ...settings });
  return { ...tracking, ...(await listen(attachServer(createServer(handler), name))) };
}

/** Each framework with its explicit entry, and then under `reqsight/register`. */
export const SET_UPS = [
  ...FRAMEWORKS,
  ...FRAMEWORKS.filter(({ name }) => name in LIBRARIES).map((framework) => ({
    ...framework,
    name: `${framework.name} under register`,
    start: (routes, settings) => start(framework, routes, settings),
  })),
];
