import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { startUpstream } from '../support/servers.js';
import { compare } from './compare.js';
import { DIFFERENCES } from './differences.js';
import { envelopesOf } from './envelopes.js';

const GUIDE = readFileSync(new URL('../../docs/migrating.md', import.meta.url), 'utf8');

const missingFromGuide = (names) =>
  names.filter((name) => !new RegExp(`[\`.]${name}\\b`).test(GUIDE));

test('the same calls give the same envelopes as 2.9.8, apart from the listed differences', async () => {
  const scene = { time: new Date().toISOString(), upstream: (await startUpstream()).url };
  const [theirCases, ourCases] = await Promise.all(
    ['applicationinsights', 'reqsight'].map((sdk) => envelopesOf(sdk, scene)),
  );
  expect([...ourCases.keys()].sort()).toEqual([...theirCases.keys()].sort());
  expect(new Set([...ourCases.values()].map(({ baseType }) => baseType)).size).toBe(8);
  expect(compare(theirCases, ourCases, DIFFERENCES)).toEqual({ unexplained: [], unused: [] });
});

test('the guide lists exactly those differences', () => {
  const [, table] = GUIDE.match(/^\| Difference .*\n\|[-|]+\n((?:\|.*\n)+)/m);
  const rows = table.match(/(?<=^\| ).+?(?= \|)/gm);
  expect(rows).toEqual(Object.keys(DIFFERENCES));
});

test.each([
  ['applicationinsights.d.ts', /(?:static|declare function) (\w+)/g],
  ['Library/TelemetryClient.d.ts', /^ {4}(?!constructor)(\w+)[(:]/gm],
  ['Library/NodeClient.d.ts', /^ {4}(\w+)\(/gm],
  ['Library/Config.d.ts', /^ {4}(?:get )?(?!constructor)([a-z]\w+)\??[(:]/gm],
  ['Library/JsonConfig.js', /^var ENV_\w+ = "(\w+[^_])"/gm],
])("the guide maps each name in 2.x's %s", (file, pattern) => {
  const url = new URL(`../../node_modules/applicationinsights2/out/${file}`, import.meta.url);
  const names = [...readFileSync(url, 'utf8').matchAll(pattern)].map(([, name]) => name);
  expect(names.length).toBeGreaterThan(2);
  expect(missingFromGuide(names)).toEqual([]);
});

// The list is from the type declarations. 3.x is not installed, since it probes the metadata address.
test('the guide maps each function, method and option of 3.x', () => {
  const names = readFileSync(new URL('names-3.16.txt', import.meta.url), 'utf8').match(/\w+/g);
  expect(missingFromGuide(names)).toEqual([]);
});
