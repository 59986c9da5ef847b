import { execFileSync } from 'node:child_process';
import { ROOT } from '../../scripts/paths.js';

/** Installs the locked packages of a folder beside this file, and returns the folder's name. */
export function install(name) {
  execFileSync(process.execPath, ['scripts/install.js', `test/stacks/${name}`], { cwd: ROOT });
  return name;
}
