import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { VERSION } from '@reqsight/telemetry';
import { expect, test } from 'vitest';
import { BIN } from '../../scripts/entries.js';
import { ROOT, readManifest } from '../../scripts/paths.js';
import { runFile, tempFolder } from '../support/child.js';

test('the version sent with telemetry is that of the package', () => {
  expect(VERSION).toBe(readManifest(ROOT).version);
});

test('package.json names the command exactly when it has a source', () => {
  const bin = existsSync(join(ROOT, BIN)) ? { reqsight: 'dist/cli/bin.js' } : undefined;
  expect(readManifest(ROOT).bin).toEqual(bin);
});

test('the lock file names no registry', () => {
  expect(readFileSync(join(ROOT, 'package-lock.json'), 'utf8')).not.toMatch(/"resolved": "\w+:/);
});

function checkImports(name, source, files = {}) {
  const dependencies = { '@reqsight/telemetry': '*', '@reqsight/sdk': '*', '@reqsight/otlp': '*' };
  const root = tempFolder({
    [`packages/${name}/package.json`]: { dependencies },
    [`packages/${name}/src/inner/file.ts`]: source,
    ...files,
  });
  return runFile(join(ROOT, 'scripts/check-imports.js'), { args: [root] });
}

test('the import check accepts higher rows, own files and libraries', async () => {
  const source = `import '@reqsight/telemetry'; import '../own.ts'; import 'node:fs';
    // import '@reqsight/sdk';`;
  expect(await checkImports('azure', source)).toMatchObject({ code: 0, stderr: '' });
});

test.for([
  ["import type { A } from '@reqsight/sdk'", 'is not in a row above azure'],
  ["export { a } from '@reqsight/otlp'", 'is not in a row above azure'],
  ["await import('@reqsight/sdk')", 'is not in a row above azure'],
  ["type A = import('@reqsight/sdk').A", 'is not in a row above azure'],
  ["import '@reqsight/telemetry/src/items.ts'", 'goes around the entry point'],
  ["export * from '../../../telemetry/src/index.ts'", 'leaves its package'],
  ["import '@reqsight/delivery'", 'is missing from packages/azure/package.json'],
  ["import 'reqsight/correlation'", 'is the built package'],
])('the import check refuses %s', async ([source, fault]) => {
  const result = await checkImports('azure', source);
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining(fault) });
});

test('the import check refuses a circle, also through types alone', async () => {
  const result = await checkImports('azure', "import type { A } from '../a.ts'", {
    'packages/azure/src/a.ts': "export * from './b.ts'",
    'packages/azure/src/b.ts': "import type { B } from './inner/file.ts'",
  });
  expect(result).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/circle: .*a\.ts.*b\.ts.*file\.ts/),
  });
});

test('the import check refuses a package that has no row', async () => {
  const result = await checkImports('stray', '');
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining('has no row') });
});
