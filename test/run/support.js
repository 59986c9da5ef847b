import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DIST } from '../../scripts/paths.js';
import { startFile, tempFolder } from '../support/child.js';

export const BIN = join(DIST, 'cli/bin.js');

/** Starts `reqsight run` in `cwd`. `saved()` gives the text of all that its viewer has received. */
export function startRun(cwd, args, { bin = BIN, env } = {}) {
  const file = join(tempFolder(), 'saved.jsonl');
  const options = ['--port', '0', '--save', file];
  const child = startFile(bin, { cwd, env, args: ['run', ...options, ...args] });
  return Object.assign(child, {
    saved: () => readFileSync(file, 'utf8'),
    viewerUrl: async () => /http:\S+/.exec(await child.waitForLine('viewer is at', 'stderr'))[0],
  });
}

/** A script that serves one request to itself, and then runs `ending`. */
export const servesItself = (ending = 'server.close()') => `
  const server = process.getBuiltinModule('node:http').createServer((req, res) => res.end());
  server.listen(0, '127.0.0.1', async () => {
    await (await fetch('http://127.0.0.1:' + server.address().port + '/orders')).text();
    ${ending};
  });`;

/** Matches the saved request of `servesItself()`. */
export const REQUEST = /"RequestData".*"url":"[^"]+\/orders"/;
