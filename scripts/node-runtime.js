// Usage: node scripts/node-runtime.js 24. Prints a folder that holds that `node` and nothing else.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { hasMicromamba, installFromCondaForge } from './conda.js';
import { ROOT } from './paths.js';

// Installers write to stderr, since stdout carries the answer.
const run = (command, args) => execFileSync(command, args, { stdio: ['ignore', 2, 2] });

function installWithMicromamba(major, prefix) {
  installFromCondaForge(`nodejs=${major}`, prefix);
  return join(prefix, 'bin/node');
}

function installFromNpm(major, prefix) {
  console.error(`micromamba is not on PATH, so Node.js ${major} comes from npm's "node" package.`);
  run('npm', ['install', '--prefix', prefix, '--no-audit', '--no-fund', `node@${major}`]);
  return join(prefix, 'node_modules/node/bin/node');
}

function installedNode(major) {
  const folder = join(ROOT, `.cache/node-${major}`);
  // A link, so that conda-forge's npm and openssl stay off PATH. Made last, it marks a whole install.
  const link = join(folder, 'bin/node');
  if (existsSync(link)) return link;

  rmSync(folder, { recursive: true, force: true });
  mkdirSync(dirname(link), { recursive: true });
  const install = hasMicromamba() ? installWithMicromamba : installFromNpm;
  symlinkSync(install(major, join(folder, 'install')), link);
  return link;
}

const major = process.argv[2] ?? '';
if (!/^\d+$/.test(major))
  throw new Error(`"${major}" is not a major version; give one such as 24.`);
console.log(dirname(installedNode(major)));
