#!/usr/bin/env node
import { VERSION } from '@reqsight/telemetry';
import type { Command } from './command.ts';
import { printError } from './print.ts';

const COMMANDS = new Map<string, () => Promise<{ run: Command }>>([
  ['run', () => import('./run/run.ts')],
  ['view', () => import('./view.ts')],
  ['doctor', () => import('./doctor/doctor.ts')],
  ['pipe', () => import('./pipe/pipe.ts')],
]);

const USAGE = `Usage: reqsight <command> [--help]

  run      Run your app, and show its telemetry on a local page
  view     Show telemetry on a local page
  doctor   Check the settings and send one test item
  pipe     Forward another program's log lines`;

async function main([name, ...args]: string[]): Promise<number> {
  const load = COMMANDS.get(name ?? '');
  if (load) return (await load()).run(args);
  if (name === '--version' || name === '-v') console.log(VERSION);
  else if (name === undefined || ['help', '--help', '-h'].includes(name)) console.log(USAGE);
  else {
    printError(`${JSON.stringify(name)} is not a command.`);
    console.error(`\n${USAGE}`);
    return 2;
  }
  return 0;
}

try {
  process.exitCode = await main(process.argv.slice(2));
} catch (error) {
  const { code, message, stack = String(error) } = error as NodeJS.ErrnoException;
  if (String(code).startsWith('ERR_PARSE_ARGS')) {
    // Some of parseArgs's messages have several lines.
    printError(message.replaceAll('\n', ' '));
    console.error(`Run "reqsight ${process.argv[2]} --help" for the options.`);
    process.exitCode = 2;
  } else {
    for (const line of stack.split('\n')) printError(line);
    process.exit(1);
  }
}
