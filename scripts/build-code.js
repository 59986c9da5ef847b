import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'rolldown';
import { buildPage } from './build-page.js';
import { BUNDLING } from './bundling.js';
import { BIN, ENTRIES, INTEGRATION_CHUNKS, SUPERVISOR } from './entries.js';
import { noticesFor } from './notices.js';
import { DIST, ROOT } from './paths.js';

const CORRELATION = /packages[\\/]correlation[\\/]/;
const SDK_ENTRY = /packages[\\/]sdk[\\/]src[\\/](index|public)\.ts$/;

// Each file costs start-up time, so all that the SDK imports statically is one chunk. A group takes
// in the static imports of its modules, and leaves what is behind an `import()` in lazy chunks.
const CHUNKS = [
  { name: 'correlation', priority: 2, test: CORRELATION },
  { name: 'core', priority: 1, test: SDK_ENTRY },
];

// `import` runs every lazy getter of a built-in module, which costs up to 3 ms of start-up.
// `require` fails in an ESM bundle, which gets the CommonJS build of `reqsight/register`.
const builtinsWithoutImport = {
  name: 'builtins-without-import',
  renderChunk: (code) =>
    code
      .replace(
        /^import \{(.+)\} from ("node:[\w/]+");$/gm,
        (_, names, id) =>
          `const {${names.replaceAll(' as ', ': ')}} = process.getBuiltinModule(${id});`,
      )
      .replace(/\brequire\(("node:[\w/]+")\)/g, 'process.getBuiltinModule($1)'),
};

function entriesAs(format, extension, input) {
  return {
    ...BUNDLING,
    input,
    plugins: [builtinsWithoutImport],
    output: {
      dir: DIST,
      format,
      entryFileNames: ({ name }) => `${name in ENTRIES ? format : 'chunks'}/[name].${extension}`,
      chunkFileNames: `chunks/[name].${extension}`,
      codeSplitting: { groups: CHUNKS },
      minifyInternalExports: false,
      strict: true,
      // The types carry these, and here they would only be parsed at each start.
      comments: { jsdoc: false },
      // Jest's default set-up has no import().
      dynamicImportInCjs: false,
    },
  };
}

// `reqsight/register` loads its chunks synchronously, so it is built as CommonJS only.
const { register: _, ...esmEntries } = ENTRIES;
const chunks = Object.entries(INTEGRATION_CHUNKS).map(([name, file]) => [
  `integration-${name}`,
  file,
]);
const builds = [
  entriesAs('esm', 'js', esmEntries),
  entriesAs('cjs', 'cjs', { ...ENTRIES, ...Object.fromEntries(chunks) }),
];
if (existsSync(join(ROOT, BIN))) {
  builds.push({
    ...BUNDLING,
    input: { bin: BIN, supervisor: SUPERVISOR },
    output: {
      dir: join(DIST, 'cli'),
      entryFileNames: '[name].js',
      chunkFileNames: '[name].js',
      minifyInternalExports: false,
    },
  });
}

const results = await Promise.all([...builds.map((options) => build(options)), buildPage()]);
writeFileSync(join(DIST, 'esm/register.js'), "import '../cjs/register.cjs';\n");
const modules = results.flatMap(({ output }) => output.flatMap((file) => file.moduleIds ?? []));
writeFileSync(join(DIST, 'THIRD-PARTY-NOTICES.md'), noticesFor(modules));
