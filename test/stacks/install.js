import { execFileSync } from 'node:child_process';
import { ROOT } from '../../scripts/paths.js';

/**
 * Installs the locked packages of a folder beside this file, and returns the folder's name. Test
 * files run side by side, so a folder that two of them use must also be in the `test` script.
 */
export function install(name) {
  execFileSync(process.execPath, ['scripts/install.js', `test/stacks/${name}`], { cwd: ROOT });
  return name;
}
