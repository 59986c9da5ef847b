import { parseArgs } from 'node:util';
import { levelNamed } from '@reqsight/telemetry';
import { isEncoding } from './decoder.ts';

export const USAGE = `Usage: some-program 2>&1 | reqsight pipe [options]

Passes its input through unchanged, and forwards each JSON or text line to the destination that the
environment names. Exits with 1 if a line was not delivered, or a destination cannot be used.

  --role-name <name>        The service's name (default: the environment, then package.json)
  --level [prefix=]<level>  The least level to forward, for all categories or for those that start
                            with the prefix. May be repeated (default: REQSIGHT_LOG_LEVELS, then info)
  --category <name>         For lines that name no logger
  --assume-level <level>    For lines that state no level (default: info)
  --encoding <name>         Such as windows-1252 (default: UTF-8; UTF-16 is detected)`;

/** The error has a `parseArgs` code, so that bin.ts reports it as a usage error. */
function rejectFlag(flag: string, value: string, expected: string): never {
  const error = new TypeError(`--${flag} is ${JSON.stringify(value)}; pass ${expected}.`);
  throw Object.assign(error, { code: 'ERR_PARSE_ARGS_INVALID_OPTION_VALUE' });
}

function readLevel(flag: string, text: string): number {
  const level = /^\d+$/.test(text) ? Number(text) : levelNamed(text);
  return level ?? rejectFlag(flag, text, 'trace, debug, info, warn, error, fatal or a number');
}

function readRule(rule: string): [string, number | 'silent'] {
  const equals = rule.lastIndexOf('=');
  const prefix = rule.slice(0, Math.max(equals, 0)).trim() || 'default';
  const level = rule.slice(equals + 1).trim();
  if (prefix.includes('*')) rejectFlag('level', rule, 'a prefix without the *');
  return [prefix, level.toLowerCase() === 'silent' ? 'silent' : readLevel('level', level)];
}

export function readOptions(args: string[]) {
  const { values } = parseArgs({
    args,
    options: {
      help: { type: 'boolean', short: 'h', default: false },
      'role-name': { type: 'string' },
      level: { type: 'string', multiple: true, default: [] },
      category: { type: 'string', default: '' },
      'assume-level': { type: 'string', default: 'info' },
      encoding: { type: 'string', default: 'utf-8' },
    },
  });
  const { help, category, encoding } = values;
  if (!isEncoding(encoding)) rejectFlag('encoding', encoding, 'a name such as windows-1252');
  const rules = values.level.flatMap((list) => list.split(',')).map(readRule);
  return {
    help,
    roleName: values['role-name'],
    logLevels: rules.length > 0 ? Object.fromEntries(rules) : undefined,
    defaults: { category, level: readLevel('assume-level', values['assume-level']) },
    encoding,
  };
}
