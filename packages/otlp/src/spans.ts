import { newTraceId } from '@reqsight/correlation';
import type {
  AvailabilityItem,
  DependencyItem,
  PageViewItem,
  Properties,
  RequestItem,
} from '@reqsight/telemetry';
import { writeOwnAttributes, writeProperties } from './attributes.ts';
import { httpSpanName, isHttp, statusOf, writeHttpAttributes } from './http-conventions.ts';
import { writeSpanId, writeTraceId } from './ids.ts';
import type { Writer } from './wire/format.ts';
import { LINK, SPAN, STATUS } from './wire/schema.ts';

type SpanItem = RequestItem | DependencyItem | AvailabilityItem | PageViewItem;

const SPAN_KINDS = { internal: 1, server: 2, client: 3, producer: 4, consumer: 5 };
const STATUS_ERROR = 2;
/** Keeps the end of a span within 64 bits of nanoseconds. */
const MAX_DURATION_MS = 1000 * 86_400_000;

/** In OpenTelemetry, a 4xx status fails the client's span but not the server's. */
function hasFailed(item: SpanItem): boolean {
  if (item.kind === 'pageView' || item.success) return false;
  if (item.kind !== 'request' || !item.judgedByStatus) return true;
  const status = Number(item.resultCode);
  return !(status >= 400 && status < 500);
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

function writeCallAttributes(writer: Writer, item: RequestItem | DependencyItem): void {
  const isOverHttp = isHttp(item);
  const { resultCode } = item;
  const hasCode = Boolean(resultCode) && resultCode !== '0';
  writeProperties(writer, item.attributes);
  if (isOverHttp) writeHttpAttributes(writer, item);
  else if (item.kind === 'dependency') writeDependencyAttributes(writer, item);
  if (item.kind === 'request') writer.attribute('reqsight.request.source', item.source);
  if (hasCode && !(isOverHttp && statusOf(item))) {
    writer.attribute('reqsight.result_code', resultCode);
  }
  if (hasFailed(item)) {
    writer.attribute('error.type', item.errorType ?? (hasCode ? resultCode : '_OTHER'));
  }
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
  if (parentId) writeSpanId(writer, SPAN.parentSpanId, parentId);
  writer.text(SPAN.name, call ? httpSpanName(call) : item.name);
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
  if (hasFailed(item)) {
    const description = item.properties['otel.status_description'];
    writer.open(SPAN.status);
    if (description) writer.text(STATUS.message, String(description));
    writer.enumeration(STATUS.code, STATUS_ERROR);
    writer.close();
  }
}
