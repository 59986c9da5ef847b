import { globalValue, versionedKey } from '@reqsight/correlation';
import { createTrace } from '../items/create.ts';
import { createException } from '../items/exceptions.ts';
import type { ExceptionItem, Properties, TraceItem } from '../items/items.ts';
import type { ItemContext } from '../pipeline/item-context.ts';
import type { Pipeline } from '../pipeline/pipeline.ts';
import { toText } from '../values/values.ts';
import { severityOf } from './levels.ts';

/** One line from any logger. */
export interface LogEntry {
  readonly category: string;
  /** The level as a number on pino's scale. */
  readonly level: number;
  readonly message: string;
  /** The item takes over this object and may change it. */
  readonly properties: Properties;
  /** An error, or an object with its `name`, `message` and `stack`. */
  readonly error?: object;
  /** The object that was logged, where `error` is a copy of it. */
  readonly thrown?: unknown;
}

const lines = globalValue(versionedKey('log-lines'), () => ({ count: 0 }));

/** How many lines have become items. It tells a logger whether one beneath it forwarded a line. */
export function forwardedLineCount(): number {
  return lines.count;
}

/** Returns the reason why no log line is forwarded, or `undefined` if forwarding is on. */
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
 * Creates an exception item if the line is at least a warning and has an error that the operation
 * has not recorded yet. Any other line becomes a trace item. The level matters because frameworks
 * also log the error of a 404, as information.
 */
function toItem(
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
  return createTrace(toText(message) || '(no message)', severity, properties);
}

/** Creates the item of a forwarded line. It will go only to the destinations that want the line. */
export function createLogItem(
  entry: LogEntry,
  pipeline: Pipeline,
  context: ItemContext | undefined,
): TraceItem | ExceptionItem {
  lines.count++;
  const item = toItem(entry, pipeline, context);
  const { logLevels, repeatsLogs } = pipeline.settings;
  const isNeedless = repeatsLogs && context?.operation?.root.ended !== false;
  const excluded = isNeedless
    ? ['console']
    : logLevels.excludedOutputs(entry.category, entry.level);
  if (excluded) pipeline.excludeOutputs(item, excluded, entry.thrown ?? entry.error);
  return item;
}
