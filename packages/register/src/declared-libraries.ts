// Where imports cannot be seen, the only way to patch an ES module is to load it before the app does.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Integration } from '@reqsight/sdk';
import type { Attacher } from './attacher.ts';
import { canSeeImports } from './module-loads.ts';
import { declares, findPackage, type Project } from './project.ts';
import { ESM_PACKAGES, PACKAGES } from './table.ts';

function hasCommonJsBuild({ commonjs = {} }: Integration, folder: string): boolean {
  return Object.keys(commonjs).some((file) => existsSync(join(folder, file)));
}

export function loadDeclaredLibraries(attacher: Attacher, project: Project, script: string): void {
  const isEsm =
    /\.m[jt]s$/.test(script) || (project.manifest.type === 'module' && !/\.c[jt]s$/.test(script));
  if (!isEsm && canSeeImports) return;
  for (const name of process.versions.bun ? PACKAGES : ESM_PACKAGES) {
    const found = declares(project, name) && findPackage(project.folder, name);
    if (!found) continue;
    const { folder } = found;
    for (const integration of attacher.integrationsOf(found)) {
      // A CommonJS app is seen to require a library, but may have to `import()` an ESM-only one.
      if (integration.esm && (isEsm || !hasCommonJsBuild(integration, folder)))
        attacher.attachEsm(folder);
      // Bun does not show the first file of a CommonJS package that is imported.
      else if (isEsm && process.versions.bun && integration.commonjs)
        attacher.load(integration, () => createRequire(join(folder, 'package.json'))(folder));
    }
  }
}
