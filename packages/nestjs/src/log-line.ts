import {
  isError,
  isRecord,
  type LogLine,
  stripTerminalCodes,
  toRedactedText,
} from '@reqsight/telemetry';
import type { Level, LoggerService } from './internals.ts';

/** On pino's scale. NestJS ranks `verbose` below `debug`. */
export const LEVELS: Readonly<Record<Level, number>> = {
  verbose: 10,
  debug: 20,
  log: 30,
  warn: 40,
  error: 50,
  fatal: 60,
};

const STACK_FRAME = /\n[ \t]+at /;

function isStack(value: unknown): value is string {
  return typeof value === 'string' && STACK_FRAME.test(value);
}

function isPlainObject(value: unknown): value is Record<string, unknown> {
  return isRecord(value) && [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

/** Reads the arguments of a `LoggerService` method: `(message, ...details, stack?, context?)`. */
export function toLogLine(level: Level, args: readonly unknown[], service: LoggerService): LogLine {
  const last = args.at(-1);
  const hasContext = args.length > 1 && typeof last === 'string' && !isStack(last);
  const properties: Record<string, unknown> = {};
  const texts: string[] = [];
  let thrown: unknown;
  let error: unknown;
  for (const [index, given] of (hasContext ? args.slice(0, -1) : args).entries()) {
    const value = service.redact ? service.redact(given) : given;
    if (thrown === undefined && isError(given)) [thrown, error] = [given, value];
    else if (index > 0 && isStack(value)) properties.stack = value;
    else if (isPlainObject(value)) Object.assign(properties, value);
    else if (value !== undefined) texts.push(toRedactedText(value));
  }
  // Code that was written for pino or winston passes these as fields.
  const errorKey = error ? undefined : ['err', 'error'].find((key) => isError(properties[key]));
  if (errorKey) [error, properties[errorKey]] = [properties[errorKey], undefined];
  const messageKey = ['message', 'msg'].find((key) => typeof properties[key] === 'string');
  if (messageKey && texts.length === 0) {
    texts.push(properties[messageKey] as string);
    properties[messageKey] = undefined;
  }
  if (texts.length === 0 && isError(error)) texts.push(error.message);
  return {
    level: LEVELS[level],
    category: hasContext ? last : service.context,
    message: stripTerminalCodes(texts.join(' ')),
    properties,
    error,
    thrown,
  };
}
