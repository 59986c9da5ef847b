import { existsSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { type Manifest, type Package, packageIn, readManifest } from './packages.ts';

export interface Project {
  readonly folder: string;
  readonly manifest: Manifest;
}

/** The nearest folder with a package.json, from `folder` upwards. */
export function findProject(folder: string): Project | undefined {
  const manifest = readManifest(folder);
  if (manifest) return { folder, manifest };
  return dirname(folder) === folder ? undefined : findProject(dirname(folder));
}

/** The copy of a package that code in `folder` gets. Some packages do not export their manifest. */
export function findPackage(folder: string, name: string): Package | undefined {
  const found = createRequire(join(folder, 'package.json'))
    .resolve.paths(name)
    ?.map((modules) => join(modules, name))
    .find(existsSync);
  return found ? packageIn(realpathSync(found).replaceAll('\\', '/')) : undefined;
}

export function declares({ manifest }: Project, name: string): boolean {
  const { dependencies, devDependencies, optionalDependencies } = manifest;
  return [dependencies, devDependencies, optionalDependencies].some((list) => list?.[name]);
}
