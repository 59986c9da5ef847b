import { execFileSync, spawnSync } from 'node:child_process';

export const hasMicromamba = () => spawnSync('micromamba', ['--version']).status === 0;

/** Installs a package such as `nodejs=24` in the new folder `prefix`. It prints to stderr only. */
export function installFromCondaForge(condaPackage, prefix) {
  const channel = ['--override-channels', '--channel', 'conda-forge'];
  const args = ['create', '-y', '-q', '--prefix', prefix, ...channel, condaPackage];
  execFileSync('micromamba', args, { stdio: ['ignore', 2, 2] });
}
