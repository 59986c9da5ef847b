import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build as esbuild } from 'esbuild';
import { build as rolldown } from 'rolldown';
import { expect, test } from 'vitest';
import webpack from 'webpack';
import { ROOT } from '../../scripts/paths.js';
import { install } from '../stacks/install.js';
import { CART, framesOf, installedApp, startApp } from './support.js';

const RUNNERS = join(ROOT, 'test/stacks', install('tsx'), 'node_modules');
const TIMEOUT = { timeout: 90_000 };

const sources = (extension = '') => ({
  'src/cart.ts': CART,
  'src/main.ts': `import { configure, getClient } from 'reqsight';
import { check } from 'checker';
import { total } from './cart${extension}';

configure({ stackTraces: { sendSourceLines: true } });
for (const run of [() => total({ lines: [] }), () => check(process.argv)]) {
  getClient().operation({ name: 'job' }, async () => run()).catch(() => {});
}
`,
  'node_modules/checker/index.js': 'exports.check = () => { throw new TypeError("bad"); };',
  'tsconfig.json': {
    compilerOptions: { module: 'nodenext', target: 'es2022', sourceMap: true, outDir: 'dist' },
  },
});

function tsc(cwd, ...flags) {
  const compiler = join(RUNNERS, 'typescript/bin/tsc');
  execFileSync(process.execPath, [compiler, '--noCheck', '--types', 'node', ...flags], { cwd });
}

const withEsbuild = (options) => (cwd) =>
  esbuild({
    absWorkingDir: cwd,
    entryPoints: ['src/main.ts'],
    outfile: 'dist/main.js',
    bundle: true,
    platform: 'node',
    logLevel: 'silent',
    ...options,
  });

const withRolldown = (cwd) =>
  rolldown({
    cwd,
    input: 'src/main.ts',
    platform: 'node',
    logLevel: 'silent',
    output: { dir: join(cwd, 'dist'), format: 'cjs', minify: true, sourcemap: true },
  });

/** reqsight stays outside, because webpack's minifier would take many seconds for it. */
async function withWebpack(cwd) {
  tsc(cwd, '--outDir', 'lib', '--module', 'esnext', '--moduleResolution', 'bundler');
  const stats = await promisify(webpack)({
    context: cwd,
    entry: './lib/main.js',
    mode: 'production',
    target: 'node',
    devtool: 'source-map',
    externals: { reqsight: 'commonjs reqsight' },
    optimization: { concatenateModules: false },
    module: { rules: [{ test: /\.js$/, extractSourceMap: true }] },
    output: { path: join(cwd, 'dist') },
  });
  expect(stats.compilation.errors).toEqual([]);
}

async function expectMapped(cwd, file, execArgv) {
  const env = { TS_NODE_COMPILER: join(RUNNERS, 'typescript') };
  const { child, collector } = await startApp(cwd, file, { execArgv, env });
  const { code, stderr } = await child.exited;
  expect(code, stderr).toBe(0);
  const [own, library] = collector.exceptions();
  const frames = framesOf(own, cwd);
  // A minifier may drop the `new`, which moves the column.
  expect(frames[0]).toMatch(/ (webpack:\/\/shop\/)?src\/cart\.ts:7:(38|42)$/);
  expect(frames.join('\n')).not.toContain('reqsight/dist');
  // With the flag, Node.js names the functions, and may keep a minified name.
  const hasFlag = execArgv.includes('--enable-source-maps');
  expect(own.problemId).toMatch(hasFlag ? /\(cart\)$/ : /^RangeError at total \(cart\)$/);
  expect(own.properties.sourceLines).toContain('> 7 |   if (cart.lines.length === 0) throw');
  // The library's frame is on top, and is passed over.
  expect(framesOf(library, cwd)[0]).toContain('node_modules/checker/index.js:1:');
  expect(library.problemId).toMatch(/\(main\)$/);
  expect(library.properties.sourceLines).toContain('> 6 | for (const run of');
}

test.each([
  ['tsc', tsc],
  ['tsc with inline maps', (cwd) => tsc(cwd, '--sourceMap', 'false', '--inlineSourceMap')],
  ['esbuild with inline maps', withEsbuild({ sourcemap: 'inline' })],
  ['esbuild, minified, with no comment', withEsbuild({ sourcemap: 'external', minify: true })],
  ['rolldown, minified', withRolldown],
  ['webpack, minified', withWebpack],
])('maps the output of %s, with and without the flag', TIMEOUT, async (_, build) => {
  const cwd = installedApp(sources());
  await build(cwd);
  await expectMapped(cwd, 'dist/main.js', []);
  await expectMapped(cwd, 'dist/main.js', ['--enable-source-maps']);
});

test('maps a bundle that is deployed without its sources', TIMEOUT, async () => {
  const cwd = installedApp(sources());
  await withEsbuild({ sourcemap: true, minify: true })(cwd);
  for (const name of ['src', 'node_modules']) rmSync(join(cwd, name), { recursive: true });
  await expectMapped(cwd, 'dist/main.js', []);
});

test.each([
  ['tsx', ['--import', join(RUNNERS, 'tsx/dist/loader.mjs')]],
  ['ts-node', ['--require', join(RUNNERS, 'ts-node/register/transpile-only')]],
])('keeps the frames that %s has mapped', TIMEOUT, async (_, execArgv) => {
  await expectMapped(installedApp(sources()), 'src/main.ts', execArgv);
});

test.runIf(process.features.typescript)('reads what Node.js runs with types stripped', async () => {
  const cwd = installedApp({ ...sources('.ts'), 'package.json': { type: 'module' } });
  await expectMapped(cwd, 'src/main.ts', []);
});
