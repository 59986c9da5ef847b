import {
  hasStatement,
  type Item,
  type ItemKind,
  type MetricItem,
  SEVERITIES,
} from '@reqsight/telemetry';
import { encodeExceptions } from './exceptions.ts';
import { optional, optionalNumber, quote } from './json.ts';
import { fragment, type LineWriter, memberKeys } from './line-writer.ts';
import { problemIdOf } from './problem-id.ts';
import { writeDuration } from './time.ts';

export const TYPE_NAMES: Readonly<Record<ItemKind, string>> = {
  request: 'Request',
  dependency: 'RemoteDependency',
  exception: 'Exception',
  trace: 'Message',
  event: 'Event',
  metric: 'Metric',
  availability: 'Availability',
  pageView: 'PageView',
};

export const MAX_TEXT_LENGTH = 32_768;

const KEY = memberKeys(
  'id',
  'name',
  'responseCode',
  'url',
  'source',
  'resultCode',
  'type',
  'target',
  'data',
  'message',
  'runLocation',
  'referrerUri',
  'problemId',
);
const SEVERITY_LEVEL = fragment(',"severityLevel":');
const SUCCEEDED = fragment(',"success":true');
const FAILED = fragment(',"success":false');

/** The schema's `count` is a 32-bit integer. */
function toInt32(count: number | undefined): number | undefined {
  return count && Math.max(0, Math.min(Math.round(count), 2 ** 31 - 1));
}

function encodePoint({ name, namespace, value, count, min, max, stdDev }: MetricItem): string {
  if (!Number.isFinite(value)) throw new TypeError('the value of a metric is not a finite number');
  return (
    `{"name":${quote(name, 1024)}${optional(',"ns":', namespace, 256)}` +
    `,"kind":${count === undefined ? 0 : 1},"value":${value}${optionalNumber(',"count":', toInt32(count))}` +
    `${optionalNumber(',"min":', min)}${optionalNumber(',"max":', max)}` +
    `${optionalNumber(',"stdDev":', stdDev)}}`
  );
}

/**
 * Writes the members of `baseData` that belong to the item's kind, each with a comma before it and
 * truncated to the schema's limit. `maxLength` lowers the limits of the long fields.
 */
export function writeBaseData(writer: LineWriter, item: Item, maxLength: number): void {
  switch (item.kind) {
    case 'request':
      writeTimed(writer, item, 1024);
      writer.text(KEY.responseCode, item.resultCode, 1024);
      writer.raw(item.success ? SUCCEEDED : FAILED);
      writer.optional(KEY.url, item.url, 2048);
      writer.optional(KEY.source, item.source, 1024);
      break;
    case 'dependency':
      writeTimed(writer, item, 1024);
      writer.optional(KEY.resultCode, item.resultCode, 1024);
      writer.raw(item.success ? SUCCEEDED : FAILED);
      writer.optional(KEY.type, item.type, 1024);
      writer.optional(KEY.target, item.target, 1024);
      if (hasStatement(item)) writer.repeated(KEY.data, item.data, Math.min(8192, maxLength));
      else writer.optional(KEY.data, item.data, Math.min(8192, maxLength));
      break;
    case 'exception':
      writer.json(`,"exceptions":${encodeExceptions(item.exceptions, maxLength)}`);
      writer.optional(KEY.problemId, problemIdOf(item), 1024);
      writeSeverity(writer, item.severity);
      break;
    case 'trace':
      writer.text(KEY.message, item.message, maxLength);
      writeSeverity(writer, item.severity);
      break;
    case 'event':
      writer.text(KEY.name, item.name, 512);
      break;
    case 'metric':
      writer.json(`,"metrics":[${encodePoint(item)}]`);
      break;
    case 'availability':
      writeTimed(writer, item, 1024);
      writer.raw(item.success ? SUCCEEDED : FAILED);
      writer.optional(KEY.runLocation, item.runLocation, 1024);
      writer.optional(KEY.message, item.message, Math.min(8192, maxLength));
      break;
    case 'pageView':
      writeTimed(writer, item, 512);
      writer.optional(KEY.url, item.url, 2048);
      writer.optional(KEY.referrerUri, item.referrerUri, 2048);
      break;
  }
}

function writeTimed(
  writer: LineWriter,
  { id, name, duration }: Extract<Item, { duration: number }>,
  maxNameLength: number,
): void {
  writer.text(KEY.id, id, 512);
  writer.text(KEY.name, name, maxNameLength);
  writeDuration(writer, duration);
}

function writeSeverity(writer: LineWriter, severity: (typeof SEVERITIES)[number]): void {
  writer.raw(SEVERITY_LEVEL);
  writer.digits(Math.max(0, SEVERITIES.indexOf(severity)), 1);
}
