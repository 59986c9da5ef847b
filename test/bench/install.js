import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../scripts/paths.js';

const BENCH = join(ROOT, 'test/bench');
export const PEER_VERSIONS = JSON.parse(readFileSync(join(BENCH, 'package.json'))).dependencies;

export function npm(args) {
  const quietly = ['--prefer-offline', '--no-audit', '--no-fund', '--loglevel=error'];
  return String(
    execFileSync('npm', [...args, ...quietly], {
      cwd: BENCH,
      stdio: ['ignore', 'pipe', 'inherit'],
    }),
  );
}

export function installPeers() {
  execFileSync(process.execPath, [join(ROOT, 'scripts/install.js'), 'test/bench']);
}

const outputOf = (command, args) => String(execFileSync(command, args)).trim();

/** This Node.js if it is of that major version, or else one installed for the purpose. */
export function runtimeFor(major) {
  const execPath = process.versions.node.startsWith(`${major}.`)
    ? process.execPath
    : join(outputOf(process.execPath, [join(ROOT, 'scripts/node-runtime.js'), major]), 'node');
  return { execPath, title: `Node.js ${outputOf(execPath, ['--version']).slice(1)}` };
}
