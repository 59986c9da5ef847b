import type {
  EventItem,
  ExceptionDetail,
  ExceptionItem,
  Properties,
  Severity,
  StackFrame,
  TraceItem,
} from '@reqsight/telemetry';
import { writeOwnAttributes, writeProperties } from './attributes.ts';
import { writeSpanId, writeTraceId } from './ids.ts';
import type { Writer } from './wire/format.ts';
import { LOG, STRING_VALUE } from './wire/schema.ts';

type LogItem = TraceItem | EventItem | ExceptionItem;

const LEVELS: Readonly<Record<Severity, readonly [number, string]>> = {
  verbose: [5, 'DEBUG'],
  information: [9, 'INFO'],
  warning: [13, 'WARN'],
  error: [17, 'ERROR'],
  critical: [21, 'FATAL'],
};

function formatFrame({ method, fileName, line, column }: StackFrame): string {
  const place = [fileName, line, column].filter((part) => part !== undefined).join(':');
  return `\n    at ${method}${place && ` (${place})`}`;
}

/** Uses the parsed chain, because masking and hooks do not apply to the error's own `stack`. */
function formatStack(chain: readonly ExceptionDetail[]): string {
  const stacks = chain.map(
    ({ typeName, message, frames }) => `${typeName}: ${message}${frames.map(formatFrame).join('')}`,
  );
  return stacks.join('\nCaused by: ');
}

function bodyOf(item: LogItem): string {
  if (item.kind === 'exception') return item.exceptions[0]?.message ?? '';
  // An event's name is in the body too, because many back ends show nothing else.
  return item.kind === 'trace' ? item.message : item.name;
}

export function writeLog(writer: Writer, item: LogItem, defaults: Properties): void {
  const { time, traceId, parentId } = item;
  const [number, text] = (item.kind !== 'event' && LEVELS[item.severity]) || LEVELS.information;
  writer.time(LOG.time, time, 0);
  writer.enumeration(LOG.severityNumber, number);
  writer.text(LOG.severityText, text);
  writer.open(LOG.body);
  writer.text(STRING_VALUE, bodyOf(item));
  writer.close();

  writer.attributes(LOG.attributes);
  writeOwnAttributes(writer, item);
  if (item.kind === 'exception') {
    writer.attribute('exception.type', item.exceptions[0]?.typeName);
    writer.attribute('exception.message', item.exceptions[0]?.message);
    writer.attribute('exception.stacktrace', formatStack(item.exceptions));
  }
  writeProperties(writer, defaults);

  if (traceId) writeTraceId(writer, LOG.traceId, traceId);
  if (traceId && parentId) writeSpanId(writer, LOG.spanId, parentId);
  writer.time(LOG.observedTime, time, 0);
  if (item.kind !== 'trace')
    writer.text(LOG.eventName, item.kind === 'event' ? item.name : 'exception');
}
