import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DIST, ROOT, readManifest } from '../../scripts/paths.js';
import { reportCommands } from './report/commands.js';
import { reportRoutes } from './report/routes.js';
import { reportTypes } from './report/types.js';

const BIN = join(ROOT, readManifest(ROOT).bin.reqsight);

test('the report matches the public API; "npm run api-report" updates it', async () => {
  const parts = [
    reportTypes(join(DIST, 'esm')),
    await reportCommands(BIN),
    await reportRoutes(BIN),
  ];
  await expect(`${parts.join('\n\n')}\n`).toMatchFileSnapshot('api-report.txt');
});

test('CommonJS has the same types as ESM', () => {
  expect(reportTypes(join(DIST, 'cjs'))).toBe(reportTypes(join(DIST, 'esm')));
});
