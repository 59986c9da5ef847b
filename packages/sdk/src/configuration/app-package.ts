import { dirname, sep } from 'node:path';
import { readManifest } from './manifest.ts';

export interface AppPackage {
  readonly name: string;
  readonly version: string | undefined;
}

function readPackage(folder: string): AppPackage | undefined {
  const { name, version } = readManifest(folder) ?? {};
  if (typeof name !== 'string') return undefined;
  return { name, version: typeof version === 'string' ? version : undefined };
}

function findAbove(folder: string): AppPackage | undefined {
  return (
    readPackage(folder) ?? (dirname(folder) === folder ? undefined : findAbove(dirname(folder)))
  );
}

/**
 * Finds the nearest package.json with a name, searching up from the main script and then from the
 * working folder. A script in node_modules is a launcher, so it is skipped.
 */
export function findAppPackage(): AppPackage | undefined {
  const script = process.argv[1];
  const isOwnScript = script !== undefined && !script.includes(`${sep}node_modules${sep}`);
  try {
    return (isOwnScript ? findAbove(dirname(script)) : undefined) ?? findAbove(process.cwd());
  } catch {
    // process.cwd() throws once a deployment has removed the folder.
    return undefined;
  }
}
