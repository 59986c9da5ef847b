// The programs under programs/ were written against a release, and are never edited. If one fails,
// the change that made it fail would break users too.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { ROOT } from '../../scripts/paths.js';
import { runFile } from '../support/child.js';
import { appFolderWith, installRelease } from '../support/release.js';

const FORMATS = { esm: 'module', cjs: 'commonjs' };
const SOURCES = readFiles(join(import.meta.dirname, 'programs/0.1.0'), /\.ts$/);
const CERTIFICATE = readFiles(join(ROOT, 'test/delivery/fixtures'), /^test-only\./);
const PROGRAMS = Object.keys(SOURCES).filter((name) => name.endsWith('.program.ts'));
const release = installRelease('the programs on release 0.1.0');

function readFiles(folder, pattern) {
  const names = readdirSync(folder).filter((name) => pattern.test(name));
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name), 'utf8')]));
}

async function expectToPass(reqsight, program, format) {
  const files = { ...CERTIFICATE, 'package.json': { type: FORMATS[format] } };
  for (const name of [program, 'support.ts']) {
    const { code } = transformSync(SOURCES[name], { loader: 'ts', format });
    files[name.replace(/ts$/, 'js')] = code;
  }
  const cwd = appFolderWith({ reqsight }, files);
  const { code, stdout, stderr } = await runFile(program.replace(/ts$/, 'js'), {
    cwd,
    execArgv: ['--test-reporter=tap'],
  });
  expect(code, stdout + stderr).toBe(0);
  expect(stdout).toMatch(/^# pass [1-9]/m);
}

async function expectToCompile(reqsight) {
  const options = { strict: true, noEmit: true, skipLibCheck: true, module: 'node16' };
  const files = {
    'tsconfig.json': { compilerOptions: { ...options, lib: ['es2023'], types: ['node'] } },
  };
  for (const [format, type] of Object.entries(FORMATS)) {
    files[`${format}/package.json`] = { type };
    for (const [name, source] of Object.entries(SOURCES)) files[`${format}/${name}`] = source;
  }
  const cwd = appFolderWith({ reqsight }, files);
  const result = await runFile(join(ROOT, 'node_modules/typescript/bin/tsc'), { cwd });
  expect(result).toMatchObject({ code: 0, stdout: '' });
}

describe('on this build', () => {
  test('the programs type-check', () => expectToCompile(ROOT));
  test.for(PROGRAMS)('%s passes as ESM', (name) => expectToPass(ROOT, name, 'esm'));
  // The command runs in its own process, so its caller's format makes no difference.
  test.for(PROGRAMS.filter((name) => name !== 'command.program.ts'))(
    '%s passes as CommonJS',
    (name) => expectToPass(ROOT, name, 'cjs'),
  );
});

// A program that fails here too was broken by a new Node.js or library, and not by reqsight.
describe.runIf(release)('on release 0.1.0', () => {
  test('the programs type-check', () => expectToCompile(release));
  test.for(PROGRAMS)('%s passes', (name) => expectToPass(release, name, 'esm'));

  test('it loads beside this build as a separate copy', async () => {
    const source = `
      import { createClient } from 'reqsight';
      import * as old from 'reqsight-old';
      console.log(typeof old.createClient, old.createClient === createClient);`;
    const cwd = appFolderWith({ 'reqsight-old': release }, { 'main.mjs': source });
    expect(await runFile('main.mjs', { cwd })).toMatchObject({ stdout: 'function false\n' });
  });
});
