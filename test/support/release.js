// Release 0.1.0, built once from this repository's history into .cache/.
import { execFileSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../scripts/paths.js';
import { appFolder } from './child.js';
import { hasCommit } from './requirements.js';

const COMMIT = 'aa3327e69b9a359b99b2b53c52f84715b244bd50';
const CACHE = join(ROOT, '.cache');
const INSTALLED = join(CACHE, `release-${COMMIT.slice(0, 7)}/node_modules/reqsight`);

function linkEach(source, target, except) {
  mkdirSync(target, { recursive: true });
  for (const name of readdirSync(source)) {
    if (name !== except) symlinkSync(join(source, name), join(target, name), 'junction');
  }
}

/**
 * Runs the release's own build scripts, with today's libraries and without turbo.
 * It needs error-stack-parser-es, which is a dev dependency for that reason alone.
 */
function build(cwd) {
  const run = (command, ...args) => execFileSync(command, args, { cwd, stdio: 'pipe' });
  run('git', '-C', ROOT, 'archive', '--output', join(cwd, 'source.tar'), COMMIT);
  run('tar', '-xf', 'source.tar');
  // The release must import its own workspaces, and not today's.
  linkEach(join(ROOT, 'node_modules'), join(cwd, 'node_modules'), '@reqsight');
  linkEach(join(cwd, 'packages'), join(cwd, 'node_modules/@reqsight'));
  run(process.execPath, 'scripts/build-code.js');
  run(process.execPath, 'scripts/build-types.js');
}

function install() {
  mkdirSync(join(INSTALLED, '..'), { recursive: true });
  const source = mkdtempSync(join(CACHE, 'release-source-'));
  try {
    build(source);
    const staged = join(source, 'package');
    mkdirSync(staged);
    for (const name of ['package.json', 'dist']) renameSync(join(source, name), join(staged, name));
    // One rename installs it whole, since two test files may be building at once.
    renameSync(staged, INSTALLED);
  } catch (error) {
    if (!existsSync(INSTALLED)) throw error;
  } finally {
    rmSync(source, { recursive: true, force: true });
  }
}

/** The release's package folder, or false. For `describe.runIf(installRelease(...))`. */
export function installRelease(tests) {
  if (!hasCommit(COMMIT, tests)) return false;
  if (!existsSync(INSTALLED)) install();
  return INSTALLED;
}

/**
 * An `appFolder` whose scripts can import each of `packages`, given as `{ name: folder }`. With
 * `{ 'reqsight-old': release }`, one process can load the release beside today's `reqsight`.
 */
export function appFolderWith(packages, files = {}) {
  const app = appFolder(files);
  for (const [name, folder] of Object.entries(packages)) {
    const link = join(app, 'node_modules', name);
    rmSync(link, { force: true });
    symlinkSync(folder, link, 'junction');
  }
  return app;
}
