import { readFileSync } from 'node:fs';
import https from 'node:https';
import { expect, test } from 'vitest';
import { asLines, log } from './envelopes.js';
import { ask, fixture, runView, startViewer } from './support.js';

const CERT = fixture('../delivery/fixtures/test-only.crt');
const KEY = fixture('../delivery/fixtures/test-only.key');

function sendSecurely({ url }, message, ca = readFileSync(CERT)) {
  const body = asLines([log(message)]);
  return ask(`${url.replace('http', 'https')}/v2.1/track`, { client: https, ca, body });
}

test('it prints its loopback address, and Ctrl-C ends it with connections open', async () => {
  const viewer = await startViewer();
  expect(viewer.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  const { environmentLine, otlpEnvironmentLine } = await viewer.api('status');
  const { code, stdout, stderr } = await viewer.stop();
  expect(stdout).toContain(`\n  ${environmentLine}\n`);
  expect(stdout).toContain(`\n  ${otlpEnvironmentLine}\n`);
  expect([code, stderr]).toEqual([0, '']);
});

test.for([
  [['--port', 'http'], 2, '--port is "http"; pass a whole number'],
  [['--port', '65536'], 2, '0 to 65535'],
  [['--prot', '1'], 2, 'reqsight view --help'],
  [['--cert', CERT], 2, 'pass both'],
  [['--cert', KEY, '--key', CERT], 1, 'Pass a PEM certificate'],
  [['absent.jsonl'], 1, 'Cannot load absent.jsonl: no such file'],
  [['--save', 'absent/out.jsonl'], 1, 'Cannot save to absent/out.jsonl: no such file or folder'],
])('wrong arguments are refused: %#', async ([args, code, message]) => {
  expect(await runView(...args)).toMatchObject({ code, stderr: expect.stringContaining(message) });
});

test('with a certificate, the one port takes both http and https', async () => {
  const viewer = await startViewer('--cert', CERT, '--key', KEY);
  await expect(sendSecurely(viewer, 'distrustful', [])).rejects.toThrow(/self.signed/);
  expect((await sendSecurely(viewer, 'secure')).status).toBe(200);
  await viewer.send([log('plain')]);
  expect(await viewer.names()).toEqual(['secure', 'plain']);
  expect(await viewer.stop()).toMatchObject({ code: 0, stderr: '' });
});

test('without one, an attempt at https is reported once, with the fix', async () => {
  const viewer = await startViewer();
  for (const message of ['a', 'b']) await expect(sendSecurely(viewer, message)).rejects.toThrow();
  expect((await viewer.stop()).stderr).toMatch(/^reqsight: A sender tried https.*--cert.*\n$/);
});
