import { readFileSync } from 'node:fs';
import { createRequire, Module } from 'node:module';
import { dirname } from 'node:path';
import { findProject } from './project.ts';

interface Compilable {
  _compile(source: string, filename: string, format: 'module'): void;
}

/**
 * Returns the instance of an ES module that `import` gets. `require()` would not under `tsx`,
 * whose hook turns the file into a CommonJS copy, so this calls the step of `require()` after it.
 */
export function requireEsm(path: string): unknown {
  const isEsm = path.endsWith('.mjs') || findProject(dirname(path))?.manifest.type === 'module';
  // The same path may hold CommonJS in an older version of the library.
  if (!isEsm || process.versions.bun || process.versions.deno) return createRequire(path)(path);
  const module = Object.assign(new Module(path), { filename: path }) as Module & Compilable;
  module._compile(readFileSync(path, 'utf8'), path, 'module');
  return module.exports;
}
