import { parseArgs } from 'node:util';
import type { Command } from './command.ts';
import { openViewer, PORT_HELP } from './viewer-flags.ts';

const USAGE = `Usage: reqsight view [--port N] [--save file] [file...]

Takes Application Insights telemetry, live metrics and OTLP over HTTP, and shows them on a local page.

  -p, --port N      ${PORT_HELP}
      --save file   Append what arrives to this file, as JSON lines
      --cert file   With --key, also take https on the same port. Both are PEM files
      --key file    The certificate's private key
  file...           Saved files, envelopes, spool files or folders of them to load`;

const OPTIONS = {
  port: { type: 'string', short: 'p' },
  save: { type: 'string' },
  cert: { type: 'string' },
  key: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
} as const;

export const run: Command = async (args) => {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  if (values.help) {
    console.log(USAGE);
    return 0;
  }
  const viewer = await openViewer(values, positionals);
  if (typeof viewer === 'number') return viewer;
  const interrupted = new Promise((done) => process.on('SIGINT', done).on('SIGTERM', done));
  console.log(`The viewer is at ${viewer.url}\n`);
  console.log(`To send it telemetry, start your service with:\n\n  ${viewer.environmentLine}\n`);
  console.log(`Or, for an OpenTelemetry SDK in any language:\n\n  ${viewer.otlpEnvironmentLine}\n`);
  console.log('Press Ctrl-C to stop.');
  await interrupted;
  viewer.close();
  return 0;
};
