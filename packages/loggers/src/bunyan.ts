import { rejectOption } from '@reqsight/telemetry';
import { instrumentBunyan } from './bunyan/logger.ts';
import { checkOptions, has, type LoggerOptions } from './options.ts';

export type { LoggerOptions };

/**
 * Adds the trace id, the span id and the scope's properties to each record of a bunyan logger and
 * of the children that it makes from now on, and forwards the record as a trace or exception item.
 * Returns the logger.
 *
 * @example
 * import bunyan from 'bunyan';
 * import { instrument } from 'reqsight/bunyan';
 *
 * const logger = instrument(bunyan.createLogger({ name: 'orders' }));
 */
export function instrument<Logger extends object>(
  logger: Logger,
  options: LoggerOptions = {},
): Logger {
  if (!has(logger, 'addSerializers'))
    rejectOption("instrument()'s first argument", logger, 'a logger from bunyan.createLogger()');
  checkOptions(options, 'options');
  instrumentBunyan(logger, options);
  return logger;
}
