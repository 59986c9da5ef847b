import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { DIST } from '../../scripts/paths.js';
import { tempFolder } from '../support/child.js';
import { startCollector } from '../support/collector.js';
import { clientOf, hanging, spoolFolder, track } from './support.js';

/** Runs Node.js with `folder` read-only, in a mount namespace of its own, which needs no root. */
function runReadOnly(folder, args, env) {
  const script = 'mount --bind "$0" "$0" && mount -o remount,bind,ro "$0" && exec "$@"';
  const command = ['-rm', 'sh', '-c', script, folder, process.execPath, ...args];
  return spawnSync('unshare', command, { env: { ...process.env, ...env }, encoding: 'utf8' });
}

const canMount = runReadOnly(DIST, ['--version']).status === 0;
if (!canMount)
  process.stderr.write('Skipping the read-only disk tests: `unshare -rm` fails here.\n');

describe.runIf(canMount)('a read-only disk is named as such', () => {
  const WORDS = 'the file system is read-only';

  test.each(['', 'new', 'new/deeper'])('by doctor, for the folder "%s" on it', (path) => {
    const disk = tempFolder();
    const env = { REQSIGHT_SPOOL_FOLDER: join(disk, path) };
    expect(runReadOnly(disk, [join(DIST, 'cli/bin.js'), 'doctor'], env).stdout).toContain(WORDS);
  });

  test('by a client that finds files on it', async () => {
    const { connectionString } = await startCollector({ respond: hanging });
    const { client } = clientOf({ connectionString });
    track(client, ['a']);
    await client.close({ timeoutMs: 0 });
    const source = `require(process.argv[1]).createClient({ diagnostics: console }).flush()`;
    const { stderr } = runReadOnly(spoolFolder(), ['-e', source, join(DIST, 'cjs/index.cjs')], {
      APPLICATIONINSIGHTS_CONNECTION_STRING: connectionString,
    });
    expect(stderr).toContain(WORDS);
  });
});
