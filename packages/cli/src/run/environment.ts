import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { RUN_VARIABLE, readManifest } from '@reqsight/sdk';
import { VERSION } from '@reqsight/telemetry';
import { printError } from '../print.ts';

const REGISTER = 'dist/cjs/register.cjs';
const OWN_PACKAGE = fileURLToPath(new URL('../..', import.meta.url));
const CONNECTION_STRING = 'APPLICATIONINSIGHTS_CONNECTION_STRING';
const OTLP_ENDPOINTS = ['', 'TRACES_', 'LOGS_', 'METRICS_'].map(
  (signal) => `OTEL_EXPORTER_OTLP_${signal}ENDPOINT`,
);

/** Prefers the project's copy, so that the app's own imports of reqsight share its client. */
function findRegister(folder: string): string {
  // Links are not followed, because `register` knows that it is preloaded by its package's name.
  const installed = createRequire(join(folder, 'package.json'))
    .resolve.paths('reqsight')
    ?.map((modules) => join(modules, 'reqsight'))
    .find(existsSync);
  if (installed === undefined) return join(OWN_PACKAGE, REGISTER);
  const version = readManifest(installed)?.version;
  const hasRegister = existsSync(join(installed, REGISTER));
  if (version !== VERSION || !hasRegister) {
    printError(
      `The project has another release of reqsight (${version}) than this command (${VERSION}). ` +
        "It may still send to a destination that the app's code names. Install the same release.",
    );
  }
  return join(hasRegister ? installed : OWN_PACKAGE, REGISTER);
}

/** The environment in which each Node.js process loads `register` and sends only to the viewer. */
export function appEnvironment(
  folder: string,
  connectionString: string,
  spoolFolder: string,
): NodeJS.ProcessEnv {
  const { env } = process;
  const replaced = [CONNECTION_STRING, ...OTLP_ENDPOINTS].filter((name) => env[name]);
  if (replaced.length > 0)
    printError(`Telemetry goes only to the viewer, and not to ${replaced.join(' or ')}.`);
  // Inside quotes, NODE_OPTIONS takes a backslash as an escape.
  const register = findRegister(folder).replaceAll('\\', '/').replaceAll('"', '\\"');
  return {
    REQSIGHT_LIVE_METRICS: 'true',
    ...env,
    NODE_OPTIONS: `${env.NODE_OPTIONS ?? ''} --require "${register}"`.trim(),
    [RUN_VARIABLE]: connectionString,
    REQSIGHT_SPOOL_FOLDER: spoolFolder,
    // These are for other SDKs and releases. A `.env` file fills a missing variable, not a blank one.
    [CONNECTION_STRING]: connectionString,
    ...Object.fromEntries(OTLP_ENDPOINTS.map((name) => [name, ''])),
  };
}
