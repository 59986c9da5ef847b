import { newTraceId, SAMPLED } from '@reqsight/correlation';
import {
  type AvailabilityItem,
  type DependencyItem,
  errorTypeOf,
  isHttp,
  type PageViewItem,
  type Properties,
  type RequestItem,
} from '@reqsight/telemetry';
import { writeOwnAttributes, writeProperties } from './attributes.ts';
import { httpSpanName, statusOf, writeHttpAttributes } from './http-conventions.ts';
import { writeSpanId, writeTraceId } from './ids.ts';
import type { Writer } from './wire/format.ts';
import { LINK, SPAN, STATUS } from './wire/schema.ts';

type CallItem = RequestItem | DependencyItem;
type SpanItem = CallItem | AvailabilityItem | PageViewItem;

export const SPAN_KINDS = { internal: 1, server: 2, client: 3, producer: 4, consumer: 5 };
export const STATUS_ERROR = 2;
/** The parts of a span's flags. The last two describe its parent. */
const TRACE_FLAGS = 0xff;
const HAS_IS_REMOTE = 0x100;
const IS_REMOTE = 0x200;
/** Keeps the end of a span within 64 bits of nanoseconds. */
const MAX_DURATION_MS = 1000 * 86_400_000;

/** A span that is exported was sampled, even if that was decided only when it ended. */
function flagsOf(call: CallItem | undefined): number {
  const flags = ((call?.traceFlags ?? 0) & TRACE_FLAGS) | SAMPLED;
  if (call?.hasRemoteParent === undefined) return flags;
  return flags | HAS_IS_REMOTE | (call.hasRemoteParent ? IS_REMOTE : 0);
}

/** Returns `operation destination`, unless the app chose the name or the queue is anonymous. */
function rabbitMqSpanName(item: CallItem, attributes: Properties): string {
  const operation = `${attributes['messaging.operation.name']} `;
  const destination = attributes['messaging.destination.name'];
  if (!destination || attributes['messaging.destination.anonymous']) return item.name;
  // The driver names an item after the exchange or queue that its address ends in.
  const address = item.kind === 'request' ? item.source : item.target;
  const isDefault = item.name === operation + address?.slice(address.indexOf('/') + 1);
  return isDefault ? operation + destination : item.name;
}

function nameOf(call: CallItem): string {
  const { attributes } = call;
  const isRabbitMq = attributes?.['messaging.system'] === 'rabbitmq';
  return isRabbitMq ? rabbitMqSpanName(call, attributes) : httpSpanName(call);
}

function writeDependencyAttributes(writer: Writer, item: DependencyItem): void {
  const { attributes, type, target, data } = item;
  if (attributes?.['db.system.name'] !== undefined) writer.attribute('db.query.text', data);
  else if (attributes?.['messaging.system'] === undefined) {
    // No convention covers it, so it keeps the fields that Application Insights would show.
    writer.attribute('reqsight.dependency.type', type === 'InProc' ? undefined : type);
    writer.attribute('reqsight.dependency.target', target);
    writer.attribute('reqsight.dependency.data', data);
  }
}

function writeCallAttributes(writer: Writer, item: CallItem): void {
  const isOverHttp = isHttp(item);
  const { resultCode } = item;
  const hasCode = Boolean(resultCode) && resultCode !== '0';
  writeProperties(writer, item.attributes);
  if (isOverHttp) writeHttpAttributes(writer, item);
  else if (item.kind === 'dependency') writeDependencyAttributes(writer, item);
  if (item.kind === 'request') writer.attribute('reqsight.request.source', item.source);
  if (hasCode && !(isOverHttp && statusOf(resultCode, item.errorType))) {
    writer.attribute('reqsight.result_code', resultCode);
  }
  writer.attribute('error.type', errorTypeOf(item));
}

function writeViewOrTestAttributes(writer: Writer, item: AvailabilityItem | PageViewItem): void {
  writer.attribute('reqsight.item_kind', item.kind);
  if (item.kind === 'pageView') {
    writer.attribute('url.full', item.url);
    writer.attribute('reqsight.page_view.referrer', item.referrerUri);
  } else {
    writer.attribute('reqsight.availability.location', item.runLocation);
    writer.attribute('reqsight.availability.message', item.message);
  }
}

export function writeSpan(writer: Writer, item: SpanItem, defaults: Properties): void {
  const { traceId, parentId, time, duration } = item;
  const call = item.kind === 'request' || item.kind === 'dependency' ? item : undefined;
  writeTraceId(writer, SPAN.traceId, traceId || newTraceId());
  writeSpanId(writer, SPAN.spanId, item.id);
  if (call?.traceState) writer.text(SPAN.traceState, call.traceState);
  if (parentId) writeSpanId(writer, SPAN.parentSpanId, parentId);
  writer.text(SPAN.name, call ? nameOf(call) : item.name);
  writer.enumeration(SPAN.kind, SPAN_KINDS[call?.operationKind ?? 'internal'] ?? 0);
  writer.time(SPAN.start, time, 0);
  writer.time(SPAN.end, time, duration > 0 ? Math.min(duration, MAX_DURATION_MS) : 0);

  writer.attributes(SPAN.attributes);
  writeOwnAttributes(writer, item);
  if (call) writeCallAttributes(writer, call);
  else writeViewOrTestAttributes(writer, item as AvailabilityItem | PageViewItem);
  writeProperties(writer, defaults);

  for (const link of call?.links ?? []) {
    writer.open(SPAN.links);
    writeTraceId(writer, LINK.traceId, link.traceId);
    writeSpanId(writer, LINK.spanId, link.spanId);
    writer.close();
  }
  if (call ? errorTypeOf(call) : item.kind === 'availability' && !item.success) {
    const description = item.properties['otel.status_description'];
    writer.open(SPAN.status);
    if (description) writer.text(STATUS.message, String(description));
    writer.enumeration(STATUS.code, STATUS_ERROR);
    writer.close();
  }
  writer.flags(SPAN.flags, flagsOf(call));
}
