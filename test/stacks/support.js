import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, readManifest } from '../../scripts/paths.js';
import { call, traceIdOf, traceparentOf } from '../support/caller.js';
import { startFile, tempFolder, writeFiles } from '../support/child.js';
import { startCollector } from '../support/collector.js';

/** The folders beside this file. Each installs one major version of every library. */
export const VERSIONS = ['oldest', 'newest'];

const modulesOf = (versions) => join(ROOT, 'test/stacks', versions, 'node_modules');

export const versionOf = (versions, name) => readManifest(join(modulesOf(versions), name)).version;

/** Whether this Node.js is new enough for these libraries, going by their `engines`. */
export function canRun(versions, ...names) {
  return names.every((name) => {
    const range = readManifest(join(modulesOf(versions), name)).engines?.node ?? '0';
    return Number(/\d+/.exec(range)?.[0] ?? 0) <= Number.parseInt(process.versions.node, 10);
  });
}

/** A project that has the built package and the libraries installed, and declares `uses`. */
export function stackFolder({ versions = 'newest', uses = [], files } = {}) {
  const outer = tempFolder();
  const app = join(outer, 'app');
  mkdirSync(join(app, 'node_modules'), { recursive: true });
  symlinkSync(modulesOf(versions), join(outer, 'node_modules'), 'junction');
  symlinkSync(ROOT, join(app, 'node_modules/reqsight'), 'junction');
  const dependencies = Object.fromEntries(uses.map((name) => [name, '*']));
  return writeFiles(app, { 'package.json': { name: 'shop', dependencies }, ...files });
}

/**
 * Starts ESM or `commonjs` source that reports to a mock collector. It runs under `flag` with
 * `reqsight/register`, or without it if `flag` is null. A server must print `port 1234`.
 */
export async function startStack(source, options = {}) {
  const { commonjs = false, flag = '--import', env, files, runtime, execArgv = [] } = options;
  const collector = await startCollector();
  const name = commonjs ? 'main.cjs' : 'main.mjs';
  const cwd = stackFolder({ ...options, files: { ...files, [name]: source } });
  const child = startFile(join(cwd, name), {
    cwd,
    runtime,
    execArgv: [...execArgv, ...(flag ? [flag, 'reqsight/register'] : [])],
    env: { APPLICATIONINSIGHTS_CONNECTION_STRING: collector.connectionString, ...env },
  });
  let calls = 0;
  return {
    child,
    collector,
    /** Sends `'POST /path'` in a trace of its own, whose id the answer has as `traceId`. */
    async ask(line, { json, headers } = {}) {
      const n = calls++;
      const [method, path] = line.split(' ');
      const port = /port (\d+)/.exec(await child.waitForLine(/port \d+/))[1];
      const type = json && { 'content-type': 'application/json' };
      const answer = await call(`http://127.0.0.1:${port}${path}`, {
        method,
        headers: { traceparent: traceparentOf(n), ...type, ...headers },
        body: json && JSON.stringify(json),
      });
      return { ...answer, traceId: traceIdOf(n) };
    },
    /** Ends the app with SIGTERM. Afterwards the collector has all that the app recorded. */
    stop() {
      child.kill('SIGTERM');
      return child.exited;
    },
  };
}

/** The items that belong to the trace of an answer from `ask()`. */
export const inTrace = (items, { traceId }) => items.filter((item) => item.operationId === traceId);
