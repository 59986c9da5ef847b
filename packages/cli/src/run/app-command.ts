import { existsSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';

export interface AppCommand {
  readonly file: string;
  readonly args: readonly string[];
  /** If not, it is a command such as `npm`, which may put a shell between itself and the app. */
  readonly isNode: boolean;
  /** Where to look for the project's own reqsight. */
  readonly folder: string;
}

const SCRIPT_NAME = /\.[cm]?[jt]sx?$/;

/** The script that `node <name>` would run, if `name` is not a program's. */
function findScript(name: string): string | undefined {
  const path = resolve(name);
  if (SCRIPT_NAME.test(name)) return existsSync(path) ? path : undefined;
  // `dist/main` and `.` name scripts, while `npm` and `./start.sh` name programs.
  if (!/^\.|[\\/]/.test(name) || (existsSync(path) && statSync(path).isFile())) return undefined;
  try {
    return createRequire(path).resolve(path);
  } catch {
    return undefined;
  }
}

/** Tells a script or Node.js flags from another command. Returns a message for a missing script. */
export function findCommand(name: string, rest: readonly string[]): AppCommand | string {
  const node = { file: process.execPath, isNode: true, folder: process.cwd() };
  if (name === 'node') return { ...node, args: rest };
  if (name.startsWith('-')) return { ...node, args: [name, ...rest] };
  const script = findScript(name);
  if (script) return { ...node, args: [name, ...rest], folder: dirname(script) };
  if (SCRIPT_NAME.test(name)) return `There is no file ${resolve(name)}. Check the script's path.`;
  return { file: name, args: rest, isNode: false, folder: process.cwd() };
}
