// The commands that `reqsight --help` lists, and the flags that each one parses.
import { join } from 'node:path';
import { runFile } from '../../support/child.js';

const execArgv = ['--require', join(import.meta.dirname, 'print-flags.cjs')];

function printFlag([name, { type, short, multiple }]) {
  const parts = [`--${name}`, short && `-${short}`, type === 'string' && '<value>'];
  return `  ${parts.filter(Boolean).join(' ')}${multiple ? ' (repeatable)' : ''}`;
}

async function reportCommand(bin, command) {
  const { stdout } = await runFile(bin, { execArgv, args: [command, '--help'] });
  const { options, allowPositionals } = JSON.parse(stdout);
  const flags = Object.entries(options).map(printFlag).sort();
  return [`reqsight ${command}${allowPositionals ? ' [argument...]' : ''}`, ...flags].join('\n');
}

export async function reportCommands(bin) {
  const { stdout } = await runFile(bin, { args: ['--help'] });
  const commands = stdout.match(/(?<=^ {2})\w[\w-]*/gm).sort();
  const reports = await Promise.all(commands.map((command) => reportCommand(bin, command)));
  return ['== Commands', ...reports].join('\n\n');
}
