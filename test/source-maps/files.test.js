import { execFileSync } from 'node:child_process';
import { symlinkSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { appFolder, tempFolder, writeFiles } from '../support/child.js';
import { compileCart, framesOf, startApp, THROWN_AT } from './support.js';

const { code, map: MAP } = compileCart();
const COLUMN = code.indexOf('new RangeError') + 1;
const comment = (url) => `${code}//# sourceMappingURL=${url}\n`;

/** Tracks one error for each place, from a stack that is only text, as a client might send it. */
async function track(cwd, places, execArgv) {
  writeFiles(cwd, {
    'main.mjs': `import { configure } from 'reqsight';
      const client = configure({ stackTraces: { sendSourceLines: true } });
      for (const place of ${JSON.stringify(places)}) {
        client.trackException({ exception: { message: 'x', stack: 'Error\\n    at run (' + place + ')' } });
      }`,
  });
  const { child, collector } = await startApp(cwd, 'main.mjs', { execArgv });
  const { stderr } = await child.exited;
  const items = collector.exceptions();
  return { items, stderr, tops: items.map((item) => framesOf(item, cwd)[0]) };
}

test('reads maps in each form that tools write', async () => {
  const map = JSON.parse(MAP);
  const other = { version: 3, sources: ['other.ts'], mappings: 'AAAA' };
  const sections = [
    { offset: { line: 0, column: 0 }, map: other },
    { offset: { line: 2, column: 5 }, map },
  ];
  const forms = {
    'bom.js': [code, `\ufeff${MAP}`],
    'utf16.js': [code, Buffer.from(`\ufeff${MAP}`, 'utf16le')],
    'guarded.js': [code, `)]}'\n${MAP}`],
    'escaped.js': [comment(`data:application/json,${encodeURIComponent(MAP)}`)],
    'named.js': [`${code}/*# sourceMappingURL=a%20b.map?v=1 */\r\n//# debugId=1\r\n`],
    'inner.js': [`${comment('wrong.map')}more();\n`, MAP],
    'maps/root.js': [code, { ...map, sourceRoot: '..' }],
    'indexed.js': [`a();\n\nb( );${code}`, { version: 3, sections }, `3:${COLUMN + 5}`],
  };
  const cwd = appFolder({ 'a b.map': MAP, 'wrong.map': other });
  const places = Object.entries(forms).map(([name, [text, beside, position = `1:${COLUMN}`]]) => {
    writeFiles(cwd, { [name]: text, ...(beside && { [`${name}.map`]: beside }) });
    return `${join(cwd, name)}:${position}`;
  });
  expect((await track(cwd, places)).tops).toEqual(places.map(() => `run cart.ts:${THROWN_AT}`));
});

test("a file on the map's ignore list is a library's", async () => {
  const cwd = appFolder({ 'a.js': code, 'a.js.map': { ...JSON.parse(MAP), ignoreList: [0] } });
  const { items, tops } = await track(cwd, [`${cwd}/a.js:1:${COLUMN}`]);
  expect([tops[0], items[0].properties]).toEqual([`run cart.ts:${THROWN_AT}`, {}]);
});

test('a file that was built in place is not mapped again after Node.js', async () => {
  const map = { version: 3, sources: ['a.js'], mappings: 'AACA;AACA' };
  const cwd = appFolder({ 'a.js': 'a();\nb();\n', 'a.js.map': map });
  expect((await track(cwd, [`${cwd}/a.js:1:1`])).tops).toEqual(['run a.js:2:1']);
  const flagged = await track(cwd, [`${cwd}/a.js:2:1`], ['--enable-source-maps']);
  expect(flagged.tops).toEqual(['run a.js:2:1']);
});

test.each([
  ['it is not JSON', MAP.slice(0, 50)],
  ['it lacks "mappings" or "sources"', '{}'],
  ['its mappings are not Base64', { sources: [], mappings: 'AA A' }],
  ['it is over 64 MB', '', 65 * 2 ** 20],
])('warns once, and keeps the frame, if %s', async (cause, map, size) => {
  const cwd = appFolder({ 'a.js': code, 'a.js.map': map });
  if (size) truncateSync(join(cwd, 'a.js.map'), size);
  const { tops, stderr } = await track(cwd, [`${cwd}/a.js:1:5`, `${cwd}/a.js:1:6`]);
  expect(tops).toEqual(['run a.js:1:5', 'run a.js:1:6']);
  expect(JSON.parse(stderr).msg).toContain(`cannot be read: ${cause}.`);
});

test("a made-up stack opens nothing but the app's code", async () => {
  const outside = tempFolder({ 'secret.js': 'private', 'secret.js.map': MAP });
  const cwd = appFolder({
    'own.js': 'public',
    '.env': 'private',
    'keys.json': '"private"',
    'far-map.js': comment(`${outside}/secret.js.map`),
    'far-source.js': code,
    'far-source.js.map': { version: 3, sources: [`${outside}/secret.js`], mappings: 'AAAA' },
    'folder.js/a': '',
  });
  symlinkSync(`${outside}/secret.js`, `${cwd}/link.js`);
  symlinkSync(`${cwd}/.env`, `${cwd}/env.js`);
  // Opening a pipe that has no writer would never return.
  execFileSync('mkfifo', [`${cwd}/pipe.js`, `${cwd}/own.js.map`]);
  const refused = [
    '.env',
    'keys.json',
    'link.js',
    'env.js',
    'pipe.js',
    'folder.js',
    'far-source.js',
  ]
    .map((name) => `${cwd}/${name}`)
    .concat(`${outside}/secret.js`, `file://${outside}/secret.js`, 'keys.json', `${cwd}/\0.js`)
    .concat(`${cwd}/${'../'.repeat(20)}${outside}/secret.js`);
  const places = [`${cwd}/own.js`, `${cwd}/far-map.js`, ...refused].map((path) => `${path}:1:1`);
  const { items, tops } = await track(cwd, places);
  expect(items[0].properties.sourceLines).toContain('> 1 | public');
  expect(tops[1]).toBe('run far-map.js:1:1');
  expect(items.slice(2).map(({ properties }) => properties)).toEqual(refused.map(() => ({})));
});
