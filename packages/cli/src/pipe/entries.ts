// Reads the log records of other programs, whose loggers use many different field names.
import { toTraceId } from '@reqsight/correlation';
import { MAX_AGE_MS } from '@reqsight/delivery';
import {
  type LineFields,
  type LogEntry,
  levelNamed,
  readError,
  toLogProperties,
  toRedactedText,
} from '@reqsight/telemetry';
import { TRACEBACK } from './records.ts';

const KEYS = {
  message: ['msg', 'message', 'Message', '@m', '@mt', 'event'],
  level: ['levelname', 'level', 'Level', 'severity', 'log.level', 'LogLevel', '@l'],
  time: ['time', 'timestamp', 'Timestamp', '@timestamp', 'ts', '@t'],
  category: ['logger', 'logger_name', 'log.logger', 'category', 'Category', 'name'],
  traceId: ['trace_id', 'traceId', 'TraceId', 'trace.id', '@tr'],
  spanId: ['span_id', 'spanId', 'SpanId', 'span.id', '@sp'],
  error: ['err', 'error', 'exception'],
};
/** Application Insights refuses an item that is over two hours ahead. */
const MAX_LEAD_MS = 3_600_000;
const ISO_TIME = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d/;
/** Matches `ERROR`, `[error]`, `level=error` or a leading `error:`, but no word in a sentence. */
const LEVEL_MARK = /\b([A-Z]{3,11})\b|\[(\w+) *\]|\blevel="?(\w+)|^(\w+):/g;
const LEVEL_MARK_REACH = 80;
/** The abbreviations that the console output of Serilog, zerolog and .NET uses. */
const SHORT_LEVELS = new Map(
  Object.entries({
    vrb: 10,
    trc: 10,
    trce: 10,
    dbg: 20,
    dbug: 20,
    inf: 30,
    wrn: 40,
    fail: 50,
    ftl: 60,
  }),
);

export interface PipedEntry extends LogEntry {
  readonly time?: number;
  readonly traceId?: string;
  readonly spanId?: string;
}

/** The category and level for a record that does not state its own. */
type EntryDefaults = Pick<LogEntry, 'category' | 'level'>;

/** Removes the first of these fields that `read` understands. The others stay as properties. */
function take<Value>(
  fields: LineFields,
  keys: readonly string[],
  read: (value: unknown, key: string) => Value | undefined,
): Value | undefined {
  for (const key of keys) {
    const value = fields[key] == null ? undefined : read(fields[key], key);
    if (value === undefined) continue;
    fields[key] = undefined;
    return value;
  }
  return undefined;
}

function readText(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

function levelCalled(word: string): number | undefined {
  return levelNamed(word) ?? SHORT_LEVELS.get(word.toLowerCase());
}

function readLevel(value: unknown): number | undefined {
  const number = Number(value);
  // Numbers below 10 are ignored, because loggers disagree on whether lower means more severe.
  return number >= 10 ? number : levelCalled(String(value).trim());
}

/**
 * A number is read as seconds, milliseconds, microseconds or nanoseconds, whichever is near now.
 */
function readTime(value: unknown): number | undefined {
  const text = String(value);
  const readings = ISO_TIME.test(text)
    ? [Date.parse(text.replace(',', '.'))]
    : [1e3, 1, 1e-3, 1e-6].map((toMs) => Number(text) * toMs);
  const now = Date.now();
  return readings.find((time) => time > now - MAX_AGE_MS + MAX_LEAD_MS && time < now + MAX_LEAD_MS);
}

function readSpanId(value: unknown): string | undefined {
  return /^[\da-f]{16}$/i.test(String(value)) ? String(value).toLowerCase() : undefined;
}

function fromJson(fields: LineFields, defaults: EntryDefaults): PipedEntry {
  const message = take(fields, KEYS.message, toRedactedText) ?? '';
  const failure =
    take(fields, KEYS.error, readError) ??
    // winston merges an error into the line.
    take(fields, ['stack'], (stack, key) =>
      typeof stack === 'string' ? readError({ message, stack }, key) : undefined,
    );
  const traceId = take(fields, KEYS.traceId, (value) => toTraceId(String(value)));
  return {
    message,
    error: failure?.error,
    level: take(fields, KEYS.level, readLevel) ?? defaults.level,
    category: take(fields, KEYS.category, readText) ?? defaults.category,
    time: take(fields, KEYS.time, readTime),
    traceId,
    spanId: traceId && take(fields, KEYS.spanId, readSpanId),
    properties: Object.assign(toLogProperties(fields), failure?.properties),
  };
}

function fromText(message: string, defaults: EntryDefaults): PipedEntry {
  const [firstLine = ''] = message.slice(0, LEVEL_MARK_REACH).split('\n', 1);
  const marks = [...firstLine.matchAll(LEVEL_MARK)].map(([, ...words]) => words.join(''));
  // `HTTP` in a text line means the protocol, not winston's level of that name.
  const levels = marks.filter((word) => word !== 'HTTP').map(levelCalled);
  if (firstLine.startsWith(TRACEBACK)) levels.push(levelNamed('error'));
  const level = levels.find((found) => found !== undefined) ?? defaults.level;
  return { category: defaults.category, level, message, properties: {} };
}

export function toEntry(record: LineFields | string, defaults: EntryDefaults): PipedEntry {
  return typeof record === 'string' ? fromText(record, defaults) : fromJson(record, defaults);
}
