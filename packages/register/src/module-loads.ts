// Tells which files the app loads. No source is read or changed, and no loader thread is started.
import { fileURLToPath } from 'node:url';
import { isModuleNamespaceObject } from 'node:util/types';
import type { Patcher } from '@reqsight/telemetry';
import type { Attacher } from './attacher.ts';
import { splitPath } from './packages.ts';

type Resolve = (specifier: string, context: ResolveContext) => { url: string; format?: string };

interface ResolveContext {
  readonly conditions: Iterable<string>;
}

interface ModuleClass {
  readonly prototype: object;
  readonly _extensions: object;
  readonly _cache: Readonly<Record<string, NodeJS.Module | undefined>>;
  registerHooks?(hooks: {
    resolve(specifier: string, context: ResolveContext, next: Resolve): unknown;
  }): unknown;
}

const Module = process.getBuiltinModule('node:module') as object as ModuleClass;

export const canSeeImports: boolean = Module.registerHooks !== undefined;

/** Sees each CommonJS file, also when an ES module imports it, and each ES module that is required. */
export function watchRequires(attacher: Attacher, patcher: Patcher): void {
  const onLoaded = (module: NodeJS.Module): void => {
    const { filename, exports } = module;
    if (isModuleNamespaceObject(exports)) {
      const [folder] = splitPath(filename) ?? [];
      if (folder) attacher.attachEsm(folder);
      return;
    }
    const replacement = attacher.onRequired(filename, exports);
    if (replacement !== exports) module.exports = replacement;
  };
  for (const module of Object.values(Module._cache)) if (module?.loaded) onLoaded(module);
  // Bun has no `load` method.
  if (process.versions.bun) {
    for (const extension of ['.js', '.cjs'].filter((name) => name in Module._extensions))
      patcher.observe(
        Module._extensions,
        extension,
        ([, filename]) => attacher.onFile(String(filename)),
        ([module]) => onLoaded(module as NodeJS.Module),
      );
  } else {
    patcher.observe<NodeJS.Module>(
      Module.prototype,
      'load',
      ([filename]) => attacher.onFile(String(filename)),
      (_, module) => onLoaded(module),
    );
  }
}

/** Sees each package that is imported by name, before any of its files is evaluated. */
export function watchImports(attacher: Attacher, patcher: Patcher): void {
  const onResolved = patcher.guard((specifier: string, url: string) => {
    const filename = fileURLToPath(url);
    attacher.onFile(filename);
    const [folder] = splitPath(filename) ?? [];
    if (folder && !specifier.startsWith('.')) attacher.attachEsm(folder);
  });
  Module.registerHooks?.({
    resolve(specifier, context, next) {
      const resolved = next(specifier, context);
      const isImport = [...context.conditions].includes('import');
      if (isImport && resolved.url.startsWith('file:')) onResolved(specifier, resolved.url);
      return resolved;
    },
  });
}
