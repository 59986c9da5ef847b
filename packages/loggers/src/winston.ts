import { instancePatcher } from '@reqsight/sdk';
import { rejectOption } from '@reqsight/telemetry';
import { checkOptions, has, type LoggerOptions, setOptions } from './options.ts';
import { trackWinston } from './winston/logger.ts';

export type { LoggerOptions };

/** A child inherits from its parent, and only a child leads to the module's default logger. */
function rootOf(given: unknown): object {
  const isModule = has(given, 'createLogger') && has(given, 'child');
  let logger = isModule ? (given as { child(fields: object): unknown }).child({}) : given;
  if (!has(logger, 'transports') || !has(logger, 'levels')) {
    const expected = 'a logger from winston.createLogger(), or winston itself';
    rejectOption("instrument()'s first argument", given, expected);
  }
  while (has(Object.getPrototypeOf(logger), 'levels')) logger = Object.getPrototypeOf(logger);
  return logger as object;
}

/**
 * Adds the trace id, the span id and the scope's properties to each line of a winston logger and of
 * its children, and forwards what its transports write as trace or exception items. Pass `winston`
 * itself for the default logger. Returns its argument.
 *
 * @example
 * import { instrument } from 'reqsight/winston';
 * import winston from 'winston';
 *
 * const transports = [new winston.transports.Console()];
 * const logger = instrument(winston.createLogger({ transports }));
 */
export function instrument<Logger extends object>(
  logger: Logger,
  options: LoggerOptions = {},
): Logger {
  const root = rootOf(logger);
  checkOptions(options, 'options');
  if (setOptions(root, options)) trackWinston(root, instancePatcher('winston'));
  return logger;
}
