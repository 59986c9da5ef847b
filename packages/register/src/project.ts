import { existsSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { type Manifest, readManifest } from '@reqsight/sdk';
import { type Package, packageIn } from './packages.ts';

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

function moduleFolders(folder: string): string[] {
  return createRequire(join(folder, 'package.json')).resolve.paths('any')?.filter(existsSync) ?? [];
}

/** False only if neither code in `folder` nor its dependencies can get any of these packages. */
export function mayHaveAny(folder: string, names: readonly string[]): boolean {
  const folders = moduleFolders(folder);
  if (folders.length === 0 || process.versions.pnp) return true;
  // pnpm keeps indirect dependencies apart.
  return folders
    .flatMap((modules) => [modules, join(modules, '.pnpm/node_modules')])
    .some((modules) => names.some((name) => existsSync(join(modules, name))));
}

/** The copy of a package that code in `folder` gets. Some packages do not export their manifest. */
export function findPackage(folder: string, name: string): Package | undefined {
  const found = moduleFolders(folder)
    .map((modules) => join(modules, name))
    .find(existsSync);
  return found ? packageIn(realpathSync(found).replaceAll('\\', '/')) : undefined;
}

function dependenciesOf({ manifest }: Project): Record<string, string> {
  return {
    ...manifest.dependencies,
    ...manifest.devDependencies,
    ...manifest.optionalDependencies,
  };
}

export function declares(project: Project, name: string): boolean {
  return Object.hasOwn(dependenciesOf(project), name);
}

/** The dependencies that are installed under another name than their own. */
export function aliasesOf(project: Project): string[] {
  return Object.entries(dependenciesOf(project)).flatMap(([name, range]) =>
    String(range).startsWith('npm:') ? name : [],
  );
}
