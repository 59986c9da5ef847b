// `NODE_OPTIONS` reaches every Node.js process that starts the app, and every one that it starts.
import { realpathSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { readManifest } from '@reqsight/sdk';
import { splitPath } from './packages.ts';

/**
 * A `launcher` is a script from `node_modules`. It may be a tool such as `tsc`, or go on to run the
 * app in its own process, as `ts-node` does.
 */
export type ProcessRole = 'app' | 'launcher' | 'tool';

const PACKAGE_MANAGER = /^(?:npm|npx|yarn|yarnpkg|pnpm|pnpx|corepack)(?:-cli|-prefix|-\d.*)?$/;
const OWN_COMMAND = '/dist/cli/bin.js';

/** The path of the main script with links followed, or `''` if there is none. */
export function mainScript(): string {
  const [, given = ''] = process.argv;
  // PM2 runs each app inside a script of its own.
  const script = (/ProcessContainer\w*\.js$/.test(given) && process.env.pm_exec_path) || given;
  try {
    return script && realpathSync(script).replaceAll('\\', '/');
  } catch {
    // `node app` names app.js without its extension.
    return script;
  }
}

export function folderOf(script: string): string {
  return resolve(dirname(script));
}

export function isMainThread(): boolean {
  return process.getBuiltinModule('node:worker_threads').isMainThread;
}

/** Whether a flag has loaded us, before the main script. If not, the app's own code has. */
export function isPreloaded(): boolean {
  const flags = [...process.execArgv, process.env.NODE_OPTIONS ?? ''];
  return flags.some((flag) => /reqsight[\\/](?:dist[\\/]\w{3}[\\/])?register/.test(flag));
}

function isOwnCommand(script: string): boolean {
  if (!script.endsWith(OWN_COMMAND)) return false;
  return readManifest(script.slice(0, -OWN_COMMAND.length))?.name === 'reqsight';
}

export function processRole(script: string): ProcessRole {
  const name = basename(script).replace(/\.[cm]?js$/, '');
  if (PACKAGE_MANAGER.test(name) || isOwnCommand(script)) return 'tool';
  // A thread with no script runs module hooks, such as those of `tsx`.
  const isForeign = script === '' ? !isMainThread() : splitPath(script) !== undefined;
  return isForeign && isPreloaded() ? 'launcher' : 'app';
}
