import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { ROOT } from '../../scripts/paths.js';
import { appFolder, startFile } from '../support/child.js';
import { startCollector } from '../support/collector.js';

export const CART = `interface Cart {
  lines: number[];
}

export function total(cart: Cart): number {
  const url: string = 'postgres://shop:hunter2@db';
  if (cart.lines.length === 0) throw new RangeError(\`empty \${url.length}\`);
  return cart.lines.length;
}
`;
export const THROWN_AT = '7:38';

/** `CART` as one minified line, and its map. */
export function compileCart(options) {
  const base = { loader: 'ts', format: 'esm', minify: true, sourcefile: 'cart.ts' };
  return transformSync(CART, { ...base, sourcemap: 'external', ...options });
}

/** An app folder with reqsight copied in, as an install leaves it. A bundler follows a link. */
export function installedApp(files) {
  const cwd = appFolder({ 'package.json': { name: 'shop' }, ...files });
  const target = join(cwd, 'node_modules/reqsight');
  rmSync(target);
  for (const name of ['package.json', 'dist/esm', 'dist/cjs', 'dist/chunks']) {
    cpSync(join(ROOT, name), join(target, name), { recursive: true });
  }
  return cwd;
}

/** Starts a file of the app, which reports to a mock collector. */
export async function startApp(cwd, file, { env, ...options } = {}) {
  const collector = await startCollector();
  const variables = {
    APPLICATIONINSIGHTS_CONNECTION_STRING: collector.connectionString,
    REQSIGHT_SPOOL_FOLDER: join(cwd, 'spool'),
  };
  const child = startFile(join(cwd, file), { cwd, env: { ...variables, ...env }, ...options });
  return { child, collector };
}

/** The frames of an exception as `method file:line:column`, with paths relative to `cwd`. */
export function framesOf({ exceptions: [{ parsedStack }] }, cwd) {
  return parsedStack.map(({ assembly }) =>
    assembly.replace(/^at (.*) \((?:file:\/\/)?(.*)\)$/, '$1 $2').replace(`${cwd}/`, ''),
  );
}
