import type { ItemContext } from '../pipeline/item-context.ts';
import type { Pipeline } from '../pipeline/pipeline.ts';
import { isObject, toOptionalText, toRedactedText } from '../values/values.ts';
import { isStandardLevel, type LogLevel, levelNamed } from './levels.ts';
import { createLogItem, forwardsLogs } from './log-item.ts';
import { errorProperties } from './logged-error.ts';
import { toLogProperties } from './properties.ts';

const INFO = 30;

/** The argument of `trackLog()`: one line that a logger has written. */
export interface LogTelemetry {
  /**
   * A level's name, such as `warn` or syslog's `crit`, or a number on pino's scale. An unknown name
   * counts as `info`. A name that pino does not have is kept in the property `level`.
   * @defaultValue 'info'
   */
  level?: Exclude<LogLevel, 'silent'> | (string & {}) | number;
  /** The text of the line. */
  message?: string;
  /** The logger's name, which the `logLevels` option matches. It becomes the property `category`. */
  category?: string;
  /** The line's other fields. Objects become JSON, and secrets and header values are masked. */
  properties?: object;
  /** The error that was logged. At `warn` or above, it makes the line an exception item. */
  error?: unknown;
}

export interface LogLine extends LogTelemetry {
  /** The object that was logged, where `error` is the logger's copy of it. */
  thrown?: unknown;
}

function rank(level: LogTelemetry['level']): number {
  if (typeof level === 'string') return levelNamed(level) ?? INFO;
  return Number.isFinite(level) ? (level as number) : INFO;
}

/** Submits the line, if its level and category are forwarded. It never throws. */
export function submitLog(
  line: LogLine,
  pipeline: Pipeline,
  context: ItemContext | undefined,
): void {
  if (context?.silent || !forwardsLogs(pipeline)) return;
  try {
    const level = rank(line.level);
    const category = toOptionalText(line.category) ?? '';
    if (!pipeline.settings.logLevels.forwards(category, level)) return;
    const properties = isObject(line.properties) ? toLogProperties(line.properties) : {};
    // A severity alone would not tell an `audit` line from an `info` one.
    if (typeof line.level === 'string' && !isStandardLevel(line.level))
      properties.level ??= line.level;
    const error = isObject(line.error) ? line.error : undefined;
    if (error) Object.assign(properties, errorProperties(error, 'err'));
    else if (line.error != null) properties.error ??= toRedactedText(line.error);
    const message = toRedactedText(line.message ?? '');
    const entry = { category, level, message, properties, error, thrown: line.thrown };
    pipeline.submit(createLogItem(entry, pipeline, context), context);
  } catch (error) {
    pipeline.drop('invalid');
    pipeline.diagnostics.threw('Forwarding a log line', error, 'The line was not forwarded.');
  }
}
