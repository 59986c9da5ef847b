import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { DIST } from '../../scripts/paths.js';
import { runScript } from '../support/child.js';

test('the ESM and CommonJS copies share the context and the default client', async () => {
  const { stdout, stderr } = await runScript(`
    import { createRequire } from 'node:module';
    import * as esm from 'reqsight';
    const cjs = createRequire(import.meta.url)('reqsight');
    await esm.getClient().operation({ name: 'import' }, async () => {
      await null;
      console.log(JSON.stringify({
        twoCopies: esm.getClient !== cjs.getClient,
        oneClient: esm.getClient() === cjs.getClient(),
        oneContext: cjs.currentOperation() !== undefined && cjs.currentOperation() === esm.currentOperation(),
      }));
    });
  `);
  expect(stdout.split('\n')[0], stderr).toBe(
    '{"twoCopies":true,"oneClient":true,"oneContext":true}',
  );
});

/** The files of dist/ and node_modules that `source` loads, by their last two path segments. */
async function filesLoadedBy(source) {
  const script = `
    const session = new (require('node:inspector').Session)();
    const files = [];
    session.connect();
    session.on('Debugger.scriptParsed', ({ params }) => files.push(params.url));
    session.post('Debugger.enable');
    (async () => { ${source} })().then(() => console.log(JSON.stringify(files)));`;
  const { stdout, stderr, code } = await runScript(script, { commonjs: true });
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout.trim().split('\n').at(-1))
    .filter((url) => /\/(dist|node_modules)\//.test(url) && !url.startsWith('node:'))
    .map((url) => url.split('/').slice(-2).join('/'))
    .sort();
}

describe.for([
  { load: 'await import', folder: 'esm', extension: 'js' },
  { load: 'require', folder: 'cjs', extension: 'cjs' },
])('from $folder', ({ load, folder, extension }) => {
  const named = (...files) => files.map((file) => `${file}.${extension}`).sort();

  test('reqsight/correlation loads no telemetry code', async () => {
    expect(await filesLoadedBy(`${load}('reqsight/correlation')`)).toEqual(
      named('chunks/correlation', `${folder}/correlation`),
    );
    const chunk = readFileSync(join(DIST, `chunks/correlation.${extension}`), 'utf8');
    expect(new Set(chunk.match(/(?<=\bpackages\/)[^/]+(?=\/src)/g))).toEqual(
      new Set(['correlation']),
    );
  });

  test('mounting an adapter loads the core, and no library that its framework does not', async () => {
    const files = await filesLoadedBy(`(${load}('reqsight/express')).aiMiddleware()`);
    const chunks = files.filter((file) => /^chunks\/(?!core\.|correlation\.)/.test(file));
    expect(files.filter((file) => !chunks.includes(file))).toEqual(
      [
        ...named('chunks/core', 'chunks/correlation', `${folder}/express`),
        'ee-first/index.js',
        'on-finished/index.js',
      ].sort(),
    );
    const shared = chunks.map((file) => readFileSync(join(DIST, file), 'utf8')).join('');
    expect(new Set(shared.match(/(?<=\bpackages\/)[^/]+(?=\/src)/g))).toEqual(new Set(['express']));
  });

  test('the first line of output loads pino', async () => {
    const source = `(${load}('reqsight')).getClient().trackEvent({ name: 'checkout' })`;
    expect(await filesLoadedBy(source)).toContain('pino/pino.js');
  });
});
