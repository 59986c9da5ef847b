import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DIST } from '../../scripts/paths.js';
import { startFile, tempFolder } from '../support/child.js';
import { startCollector } from '../support/collector.js';
import { clientOf, perItem, track } from './support.js';

const BIN = join(DIST, 'cli/bin.js');
const TEXT = 'a\x1b[2J\x9b2J\x7f\u202e\u2066\u2028\rz';
const ESCAPED = String.raw`a\u001b[2J\u009b2J\u007f\u202e\u2066\u2028\rz`;
const refusing = { respond: perItem(() => [400, TEXT]) };

test.each([
  ['a command', [TEXT]],
  ['an option', ['doctor', `--${TEXT}`]],
  ["an option's value", ['pipe', '--level', TEXT]],
  ['a port', ['view', '--port', TEXT]],
  ['a missing file', ['view', TEXT]],
  ['a variable', ['doctor'], { OTEL_SERVICE_NAME: TEXT, REQSIGHT_DELIVERY_MODE: TEXT }],
  ['a reply to doctor', ['doctor']],
  ['a reply to pipe', ['pipe']],
])('the CLI escapes the control characters in %s', async (_what, args, variables) => {
  const { connectionString } = await startCollector(refusing);
  const env = { APPLICATIONINSIGHTS_CONNECTION_STRING: connectionString, ...variables };
  const child = startFile(BIN, { args, env });
  child.process.stdin.on('error', () => {}).end('a line\n');
  const { stdout, stderr } = await child.exited;
  expect(stdout + stderr).toContain(ESCAPED);
  expect(stdout + stderr).toMatch(/^[ -~\n]+$/);
});

test('the viewer escapes the name of a file that it loads', async () => {
  const path = join(tempFolder({ [TEXT]: '' }), TEXT);
  const child = startFile(BIN, { args: ['view', '--port', '0', path] });
  expect(await child.waitForLine('Loaded')).toContain(ESCAPED);
});

test('a diagnostics logger gets no control character, and may reject', async () => {
  const warnings = [];
  const warn = (message) => Promise.reject(warnings.push(message));
  const { client } = clientOf(await startCollector(refusing), { diagnostics: { warn } });
  track(client, ['a']);
  await client.flush();
  expect(warnings).toEqual([expect.stringContaining(ESCAPED)]);
});
