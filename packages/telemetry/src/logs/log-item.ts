import { commonFields } from '../items/create.ts';
import { createException } from '../items/exceptions.ts';
import type { ExceptionItem, Properties, TraceItem } from '../items/items.ts';
import type { ItemContext } from '../pipeline/item-context.ts';
import type { Pipeline } from '../pipeline/pipeline.ts';
import { wallTime } from '../runtime/clock.ts';
import { toText } from '../values/values.ts';
import { severityOf } from './levels.ts';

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
export function whyLogsAreOff({
  settings: { enabled, hasDestination },
}: Pipeline): string | undefined {
  if (!enabled) return 'the client is not enabled';
  return hasDestination ? undefined : 'no destination is set';
}

export function forwardsLogs(pipeline: Pipeline): boolean {
  return whyLogsAreOff(pipeline) === undefined;
}

/**
 * An exception if the line has an error, is at least a warning, and is the operation's first word
 * of that error. Otherwise a trace: frameworks log a 404's error too, as information.
 */
export function createLogItem(
  { category, level, message, properties, error, thrown = error }: LogEntry,
  pipeline: Pipeline,
  context: ItemContext | undefined,
): TraceItem | ExceptionItem {
  const severity = severityOf(level);
  const isSerious = severity !== 'verbose' && severity !== 'information';
  if (category) properties.category ??= category;
  if (error && isSerious && pipeline.markRecorded(thrown, context, 'log')) {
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
