import { readManifest } from '@reqsight/sdk';

/** An installed package. Its folder's name may be an alias, so `name` comes from its manifest. */
export interface Package {
  readonly folder: string;
  readonly name: string;
  readonly version: string;
}

const packages = new Map<string, Package | undefined>();

export function packageIn(folder: string): Package | undefined {
  if (!packages.has(folder)) {
    const { name, version } = readManifest(folder) ?? {};
    packages.set(folder, name && version ? { folder, name, version } : undefined);
  }
  return packages.get(folder);
}

const MODULES = '/node_modules/';

/** Splits a file's path into its package's folder and the path inside that, with `/` in both. */
export function splitPath(filename: string): [folder: string, file: string] | undefined {
  const path = filename.replaceAll('\\', '/');
  const start = path.lastIndexOf(MODULES) + MODULES.length;
  if (start < MODULES.length) return undefined;
  const end = path.indexOf('/', path[start] === '@' ? path.indexOf('/', start) + 1 : start);
  return end === -1 ? undefined : [path.slice(0, end), path.slice(end + 1)];
}

export function isOlder(version: string, oldest: string): boolean {
  const wanted = oldest.split('.').map(Number);
  const parts = version.split('.').map((part) => Number.parseInt(part, 10));
  const first = wanted.findIndex((part, index) => part !== parts[index]);
  return first !== -1 && Number(parts[first]) < Number(wanted[first]);
}
