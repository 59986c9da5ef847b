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
  patcher.wrap<NodeJS.Module>(Module.prototype, 'load', (args, proceed, module) => {
    const result = proceed(args);
    onLoaded(module);
    return result;
  });
}

/** Sees each package that is imported by name, before any of its files is evaluated. */
export function watchImports(attacher: Attacher, patcher: Patcher): void {
  const onResolved = patcher.guard((url: string) => {
    const [folder] = splitPath(fileURLToPath(url)) ?? [];
    if (folder) attacher.attachEsm(folder);
  });
  Module.registerHooks?.({
    resolve(specifier, context, next) {
      const resolved = next(specifier, context);
      const isByName = !specifier.startsWith('.') && resolved.url.startsWith('file:');
      if (isByName && [...context.conditions].includes('import')) onResolved(resolved.url);
      return resolved;
    },
  });
}
