import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { openLoad } from './load.js';
import { SCENARIOS } from './scenarios.js';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'reqsight-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));

/** Nothing is inherited, so no setting of the developer's can send anything elsewhere. */
export const CLEAN_ENVIRONMENT = {
  NODE_ENV: 'production',
  TMPDIR: scratch,
  NODE_EXTRA_CA_CERTS: here('../delivery/fixtures/test-only.crt'),
  APPLICATION_INSIGHTS_NO_STATSBEAT: 'true',
  OTEL_METRICS_EXPORTER: 'none',
  OTEL_LOGS_EXPORTER: 'none',
};

/** Starts a script that greets with one message and then answers one for each it is sent. */
export async function startProcess(file, options) {
  const child = fork(here(file), options);
  const failed = new Promise((_, reject) =>
    child.once('exit', () => reject(new Error(`${file} ended`))),
  );
  failed.catch(() => {});
  const reply = async () => (await Promise.race([once(child, 'message'), failed]))[0];
  return {
    greeting: await reply(),
    ask: (message) => child.send(message) && reply(),
    stop: () => child.kill('SIGKILL') && once(child, 'exit'),
  };
}

let started = 0;

function leastItemsOf(tracker, scenario) {
  if (['bare', 'on-finished'].includes(tracker)) return 0;
  // applicationinsights 2.x does not see fetch.
  return tracker === 'applicationinsights' ? 1 : SCENARIOS[scenario].items;
}

/** One app with one tracker, and the load that drives it. */
export async function startSubject(sink, settings) {
  const { execPath, framework, scenario = 'plain', isSinkDown = false } = settings;
  // `reqsight-azure@folder` runs another build, such as a copy of dist/ from before a change.
  const [tracker, dist] = settings.tracker.split('@');
  const { connections = 16, routes = 5, properties = 0, execArgv = [] } = settings;
  const { hasStack } = SCENARIOS[scenario];
  const name = `${isSinkDown ? 'down' : 'up'}${started++}`;
  const spoolFolder = join(scratch, name);
  const env = {
    ...CLEAN_ENVIRONMENT,
    ...sink.greeting,
    // These two keep the OpenTelemetry SDK to traces. reqsight runs with all its defaults.
    ...(tracker.startsWith('reqsight') && { OTEL_METRICS_EXPORTER: '', OTEL_LOGS_EXPORTER: '' }),
    REQSIGHT_SPOOL_FOLDER: spoolFolder,
    NAME: name,
    FRAMEWORK: framework,
    ...(hasStack && { HAS_STACK: 'true' }),
    TRACKER: tracker,
    ...(dist && { DIST: resolve(dist) }),
    ROUTES: routes,
    PROPERTIES: properties,
  };
  const app = await startProcess('app.cjs', {
    execPath,
    env,
    execArgv: ['--expose-gc', ...execArgv],
  });
  for (let tries = 0; tracker === 'reqsight-live'; tries++) {
    if ((await sink.ask({ name })).isWatched) break;
    if (tries === 100) throw new Error(`The run is void: ${tracker} posts no live metrics.`);
    await pause(100);
  }
  const pathFor = (serial) =>
    `/${scenario === 'plain' ? `plain${serial % routes}` : scenario}/${serial}`;
  const load = await openLoad(app.greeting.port, connections, pathFor, hasStack);
  const leastItems = leastItemsOf(tracker, scenario);
  let requests = 0;
  let delivered = 0;
  return {
    ...app,
    tracker,
    spoolFolder,
    burst(count) {
      requests += count;
      return load.burst(count);
    },
    itemsPerRequest: () => delivered / requests,
    /** Waits for every item to reach the sink, then reads the process's counters. */
    async settle(request) {
      const expected = requests * leastItems;
      for (let tries = 0; tries < 100; tries++) {
        await app.ask({ flush: true });
        ({ count: delivered } = await sink.ask({ name }));
        // Sentry also makes spans for handlers, hooks and taking a connection from the pool.
        if (delivered > expected && tracker !== 'sentry') break;
        if (delivered >= expected) return app.ask({ ...request });
        await pause(20);
      }
      throw new Error(
        `The run is void: the sink got ${delivered} items from ${tracker}, and not ${expected}.`,
      );
    },
    stop() {
      load.close();
      return app.stop();
    },
  };
}
