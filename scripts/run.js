import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { ROOT, readManifest } from './paths.js';

/** Shows the output only of a command that fails, which keeps stdout free for `npm pack`. */
function run(title, command, options) {
  const { status, error, stdout, stderr } = spawnSync(...command, {
    cwd: ROOT,
    encoding: 'utf8',
    maxBuffer: Number.POSITIVE_INFINITY,
    ...options,
  });
  if (status !== 0) throw new Error(`${title} failed:\n${error?.message ?? stdout + stderr}`);
}

/** Runs the command of an installed package, such as `tsc` of `typescript`. */
export function runTool(packageName, command, args) {
  const folder = join(ROOT, 'node_modules', packageName);
  const { bin } = readManifest(folder);
  const script = join(folder, bin[command] ?? bin);
  run(command, [process.execPath, [script, ...args]]);
}

/** Goes through a shell because npm is a batch file on Windows. */
export function runNpm(args, cwd = ROOT) {
  run(`npm ${args}`, [`npm ${args}`, []], { shell: true, cwd });
}
