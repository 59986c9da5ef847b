import { existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { hasMicromamba, installFromCondaForge } from '../../scripts/conda.js';
import { ROOT } from '../../scripts/paths.js';
import { findOnPath, lacks } from './requirements.js';

/** Installs in a folder of its own, since another test file may be installing the same program. */
function install(program, condaPackage, folder) {
  mkdirSync(folder, { recursive: true });
  const own = mkdtempSync(join(folder, 'install-'));
  try {
    installFromCondaForge(condaPackage, join(own, 'env'));
    // Made last, the link marks a whole install.
    symlinkSync(join(own, 'env/bin', program), join(folder, program));
  } catch {
    rmSync(own, { recursive: true, force: true });
  }
}

/**
 * The path of a program, or false. One on PATH is preferred; otherwise `condaPackage`, such as
 * `mongodb=8.0`, is installed in .cache/ on first use. Call it at the top of a test file, where no
 * timeout applies.
 */
export function condaProgram(program, condaPackage, tests) {
  const folder = join(ROOT, '.cache', condaPackage.replaceAll('=', '-'));
  const path = findOnPath([program]) ?? join(folder, program);
  if (existsSync(path)) return path;

  const fix = `Put ${program} on PATH.`;
  if (!hasMicromamba()) return lacks(`neither ${program} nor micromamba is on PATH`, tests, fix);
  install(program, condaPackage, folder);
  return existsSync(path) ? path : lacks(`micromamba did not install ${condaPackage}`, tests, fix);
}
