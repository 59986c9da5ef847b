import { hostname } from 'node:os';
import { stableKey } from '@reqsight/correlation';
import { type DiagnosticsLogger, escapeControls } from '@reqsight/telemetry';
import type pino from 'pino';
import { LineQueue } from './line-queue.ts';

const LEVELS = { debug: 20, info: 30, warn: 40, error: 50, fatal: 60 } as const;
export type Level = keyof typeof LEVELS;
type WriteLine = (level: Level, fields: object, message: string) => void;

const OWN_DESTINATION = stableKey('own-log');

/** Whether a pino logger that writes here is reqsight's own. Forwarding its lines would loop. */
export function isOwnDestination(stream: unknown): boolean {
  return OWN_DESTINATION in Object(stream);
}

/** Loads pino in a way that bundlers cannot see, so that they leave it and its worker files out. */
function loadPino(): typeof pino | undefined {
  try {
    return process.getBuiltinModule('node:module').createRequire(import.meta.url)('pino');
  } catch {
    return undefined;
  }
}

function open(queue: LineQueue): WriteLine {
  // JSON leaves the 8-bit control characters as they are, and terminals obey them.
  const write = (line: string): void => queue.write(`${escapeControls(line.trimEnd())}\n`);
  const createLogger = loadPino();
  if (createLogger) {
    const destination = { write, [OWN_DESTINATION]: true };
    const logger = createLogger({ name: 'reqsight', level: 'debug' }, destination);
    return (level, fields, message) => logger[level](fields, '%s', message);
  }
  // A bundle that runs without node_modules gets the same lines.
  const base = { pid: process.pid, hostname: hostname(), name: 'reqsight' };
  return (level, fields, msg) => {
    write(JSON.stringify({ level: LEVELS[level], time: Date.now(), ...base, ...fields, msg }));
  };
}

/**
 * Writes pino lines. pino is loaded at the first line, so an app that writes none never loads it.
 */
export function logLines(queue: LineQueue): WriteLine {
  let write: WriteLine | undefined;
  return (level, fields, message) => {
    write ??= open(queue);
    write(level, fields, message);
  };
}

const stderr = new LineQueue('stderr');
const writeToStderr = logLines(stderr);

export const stderrLogger: DiagnosticsLogger = {
  warn: (message) => writeToStderr('warn', {}, message),
};

export const plainStderrLogger: DiagnosticsLogger = {
  warn: (message) => stderr.write(`${message}\n`),
};
