import { expect, test } from 'vitest';
import { INTEGRATIONS } from './all-integrations.ts';
import { ESM_PACKAGES, NAMES, PACKAGES } from './table.ts';

test('the table has the package and the name of each integration, and no others', () => {
  const packages = INTEGRATIONS.map((integration) => integration.package ?? integration.name);
  expect(new Set([...PACKAGES, 'node:http'])).toEqual(new Set(packages));
  const names = INTEGRATIONS.map(({ name }) => name);
  expect(new Set(NAMES)).toEqual(new Set([...names, 'fetch', 'node:http2']));
  const imported = INTEGRATIONS.filter(({ esm }) => esm).map(({ name }) => name);
  expect(ESM_PACKAGES).toEqual(expect.arrayContaining(imported));
});
