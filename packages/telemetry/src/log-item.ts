import { wallTime } from './clock.ts';
import { commonFields } from './create-item.ts';
import { createException } from './exceptions.ts';
import { claimError, type TelemetryFrame } from './frame.ts';
import type { ExceptionItem, Properties, TraceItem } from './items.ts';
import { severityOf } from './log-levels.ts';
import type { Pipeline } from './pipeline.ts';
import { toText } from './values.ts';

/** One line from any logger. */
export interface LogEntry {
  readonly category: string;
  /** On pino's scale. */
  readonly level: number;
  readonly message: string;
  /** Becomes the item's own. */
  readonly properties: Properties;
  /** An error, or an object with its `name`, `message` and `stack`. */
  readonly error?: object;
  /** The object that was logged, where `error` is a copy of it. */
  readonly thrown?: unknown;
}

/** Why no line at all is forwarded, if none is. */
export function logObstacle({ settings: { enabled, exporters } }: Pipeline): string | undefined {
  if (!enabled) return 'the client is not enabled';
  // On stdout, a forwarded line would appear a second time.
  const first = exporters[0]?.name;
  return first === 'console' || first === 'none' ? 'no destination is set' : undefined;
}

export function takesLogs(pipeline: Pipeline): boolean {
  return logObstacle(pipeline) === undefined;
}

/**
 * An exception if the line has an error, is at least a warning, and is the operation's first word
 * of that error. Otherwise a trace: frameworks log a 404's error too, as information.
 */
export function createLogItem(
  { category, level, message, properties, error, thrown = error }: LogEntry,
  pipeline: Pipeline,
  frame: TelemetryFrame | undefined,
): TraceItem | ExceptionItem {
  const severity = severityOf(level);
  const isSerious = severity !== 'verbose' && severity !== 'information';
  if (category) properties.category ??= category;
  if (error && isSerious && claimError(thrown, pipeline, frame, 'log')) {
    const item = createException(error, severity);
    item.properties = properties;
    if (message && message !== item.exceptions[0]?.message) properties.message ??= toText(message);
    return item;
  }
  if (error) {
    const [detail] = createException(error).exceptions;
    properties.error ??= toText(`${detail?.typeName}: ${detail?.message}`);
  }
  return {
    kind: 'trace',
    ...commonFields(wallTime()),
    properties,
    message: toText(message) || '(no message)',
    severity,
  };
}
