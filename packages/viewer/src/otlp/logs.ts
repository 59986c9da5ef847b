// Turns a log record into a log, an event or an exception.
import { LOG } from '@reqsight/otlp';
import {
  commonFields,
  type Item,
  levelNamed,
  type Properties,
  SEVERITIES,
  type Severity,
  severityOf,
} from '@reqsight/telemetry';
import type { Batch, ReadItem, Source } from './batch.ts';
import { readException } from './exceptions.ts';
import type { Message } from './message.ts';
import {
  attributesOf,
  spanIdOf,
  take,
  takeSampleRate,
  textOfValue,
  timeOf,
  traceIdOf,
} from './values.ts';

/** The first `severityNumber` of TRACE, INFO, WARN, ERROR and FATAL. */
const SEVERITY_STARTS = [1, 9, 13, 17, 21];
const EXCEPTION_KEYS = ['exception.type', 'exception.message', 'exception.stacktrace'];

function statedSeverity(record: Message): Severity | undefined {
  const number = Number(record.integer(LOG.severityNumber));
  const level = levelNamed(record.text(LOG.severityText) ?? '');
  const byNumber = SEVERITIES[SEVERITY_STARTS.findLastIndex((start) => number >= start)];
  return byNumber ?? (level === undefined ? undefined : severityOf(level));
}

function readContent(
  record: Message,
  properties: Properties,
  source: Source,
): Pick<ReadItem, 'item' | 'stack'> {
  const body = textOfValue(record.child(LOG.body));
  const severity = statedSeverity(record);
  const eventName = record.text(LOG.eventName) || take(properties, 'event.name');
  const common = { ...commonFields(0), properties };
  if (EXCEPTION_KEYS.some((key) => properties[key])) {
    properties['exception.message'] ||= body;
    if (body && body !== properties['exception.message']) properties.message ??= body;
    const { item, stack } = readException(properties, source);
    return { item: { ...item, severity: severity ?? 'error' }, stack };
  }
  // .NET names ordinary log lines too, so a record with a message of its own stays a log.
  if (eventName && (body === '' || body === eventName)) {
    return { item: { ...common, kind: 'event', name: eventName } };
  }
  if (eventName) properties['event.name'] = eventName;
  const item: Item = {
    ...common,
    kind: 'trace',
    message: body || '(no message)',
    severity: severity ?? 'information',
  };
  return { item };
}

export function readLog(record: Message, source: Source, batch: Batch): void {
  const read = readContent(record, attributesOf(record, LOG.attributes), source);
  const { item } = read;
  item.time = timeOf(record, LOG.time) ?? timeOf(record, LOG.observedTime) ?? Date.now();
  item.traceId = traceIdOf(record, LOG.traceId);
  item.parentId = item.traceId && spanIdOf(record, LOG.spanId);
  item.sampleRate = takeSampleRate(item.properties);
  batch.add({ ...read, source });
}
