// Usage: node scripts/turbo.js <task>... Runs turbo, whose usage reports only a variable turns off.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { ROOT } from './paths.js';

const turbo = join(ROOT, 'node_modules/turbo/bin/turbo');
const args = ['run', ...process.argv.slice(2), '--output-logs=errors-only'];
const env = { ...process.env, TURBO_TELEMETRY_DISABLED: '1' };
// All output goes to stderr, because `npm pack` prints the tarball's name on stdout.
process.exitCode =
  spawnSync(process.execPath, [turbo, ...args], { cwd: ROOT, env, stdio: [0, 2, 2] }).status ?? 1;
