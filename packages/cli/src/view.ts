import { parseArgs } from 'node:util';
import { DEFAULT_PORT, SetupError, startViewer } from '@reqsight/viewer';
import type { Command } from './command.ts';
import { printError, printLine } from './print.ts';

const USAGE = `Usage: reqsight view [--port N] [--save file] [file...]

Takes Application Insights telemetry, live metrics and OTLP over HTTP, and shows them on a local page.

  -p, --port N      The port on 127.0.0.1. The default is ${DEFAULT_PORT}; 0 takes any free one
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

const MAX_PORT = 65_535;

export const run: Command = async (args) => {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const { port, save, cert, key, help } = values;
  if (help) {
    console.log(USAGE);
    return 0;
  }
  if (port !== undefined && !(/^\d+$/.test(port) && Number(port) <= MAX_PORT)) {
    printError(`--port is ${JSON.stringify(port)}; pass a whole number from 0 to ${MAX_PORT}.`);
    return 2;
  }
  if (!cert !== !key) {
    printError('--cert and --key go together; pass both, or neither.');
    return 2;
  }
  try {
    const viewer = await startViewer({
      port: port === undefined ? undefined : Number(port),
      files: positionals,
      saveTo: save,
      tls: cert && key ? { cert, key } : undefined,
      // The build puts the page beside this command.
      pageFolder: new URL('page/', import.meta.url),
      inform: printLine,
      warn: printError,
    });
    const interrupted = new Promise((done) => process.on('SIGINT', done).on('SIGTERM', done));
    console.log(`The viewer is at ${viewer.url}\n`);
    console.log(`To send it telemetry, start your service with:\n\n  ${viewer.environmentLine}\n`);
    console.log(
      `Or, for an OpenTelemetry SDK in any language:\n\n  ${viewer.otlpEnvironmentLine}\n`,
    );
    console.log('Press Ctrl-C to stop.');
    await interrupted;
    viewer.close();
    return 0;
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    printError(error.message);
    return 1;
  }
};
