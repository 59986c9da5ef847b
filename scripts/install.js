// Usage: node scripts/install.js [folder…]. Installs the locked dependencies of the repository and
// of each folder, where node_modules is missing or stale. Needs only Node.js.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, readManifest } from './paths.js';
import { runNpm } from './run.js';

function isInstalled(folder, { version, optional }) {
  // An optional package may be another platform's binary.
  if (!existsSync(join(folder, 'package.json'))) return optional === true;
  return version === undefined || readManifest(folder).version === version;
}

for (const name of ['.', ...process.argv.slice(2)]) {
  const project = join(ROOT, name);
  const { packages } = JSON.parse(readFileSync(join(project, 'package-lock.json'), 'utf8'));
  const locked = Object.entries(packages).filter(([path]) => path.includes('node_modules/'));
  if (locked.every(([path, entry]) => isInstalled(join(project, path), entry))) continue;
  console.error(`Installing the dependencies of ${join(name, 'package.json')}...`);
  runNpm('ci --include=dev --ignore-scripts --prefer-offline --loglevel=error', project);
}
