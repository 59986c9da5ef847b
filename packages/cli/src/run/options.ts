import { parseArgs } from 'node:util';
import { PORT_HELP } from '../viewer-flags.ts';

export const USAGE = `Usage: reqsight run [options] [node flags] app.js [args]
       reqsight run [options] command [args]

Starts the viewer, and your app with reqsight/register. Its telemetry goes only to the viewer.

      --port N      ${PORT_HELP}
      --save file   Append what arrives to this file, as JSON lines
      --wait        Keep the viewer open after the app ends by itself. The default in a terminal
      --no-wait     End when the app does

Examples:
  reqsight run --watch --env-file=.env app.js
  reqsight run npm run dev`;

const OPTIONS = {
  port: { type: 'string' },
  save: { type: 'string' },
  wait: { type: 'boolean' },
  'no-wait': { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const;

/** Our options end at the first argument that is not one of them. The rest is `appArgs`. */
export function readOptions(args: string[]) {
  const config = { options: OPTIONS, allowPositionals: true };
  const { tokens } = parseArgs({ ...config, args, strict: false, tokens: true });
  const first = tokens.find((token) => !('name' in token && Object.hasOwn(OPTIONS, token.name)));
  const end = first?.index ?? args.length;
  const { values } = parseArgs({ ...config, args: args.slice(0, end) });
  return { ...values, appArgs: args.slice(args[end] === '--' ? end + 1 : end) };
}
