// Turns a span into a request or a dependency, as the OpenTelemetry bridge does.
import {
  applyCaller,
  applyConventions,
  SpanAttributes,
  type SpanItem,
  spanEventItem,
} from '@reqsight/otel';
import { LINK, SPAN, SPAN_EVENT, SPAN_KINDS, STATUS, STATUS_ERROR } from '@reqsight/otlp';
import {
  createDependency,
  createRequest,
  type Item,
  type Link,
  type Properties,
} from '@reqsight/telemetry';
import type { Batch, Source } from './batch.ts';
import { readException } from './exceptions.ts';
import type { Message } from './message.ts';
import { attributesOf, spanIdOf, take, takeSampleRate, timeOf, traceIdOf } from './values.ts';

const STATUS_OK = 1;
const BAD_ID =
  'A span needs a traceId of 16 bytes and a spanId of 8, not all zeros. In JSON they are hexadecimal, not base64.';

function createSpanItem(kind: number, id: string, name: string, time: number): SpanItem {
  if (kind === SPAN_KINDS.server) return createRequest(id, name, time);
  if (kind === SPAN_KINDS.consumer)
    return { ...createRequest(id, name, time), operationKind: 'consumer' };
  const call = createDependency(id, name, time);
  if (kind === SPAN_KINDS.client) return call;
  if (kind === SPAN_KINDS.producer)
    return { ...call, operationKind: 'producer', type: 'Queue Message' };
  return { ...call, operationKind: 'internal', type: 'InProc' };
}

function linksOf(span: Message): Link[] {
  return [...span.children(SPAN.links)].flatMap((link) => {
    const traceId = traceIdOf(link, LINK.traceId);
    const spanId = spanIdOf(link, LINK.spanId);
    return traceId && spanId ? { traceId, spanId } : [];
  });
}

/** Restores the fields that reqsight's own output writes as attributes. */
function withOwnFields(item: SpanItem): Item {
  const own = (name: string): string | undefined => take(item.properties, `reqsight.${name}`);
  item.sampleRate = takeSampleRate(item.properties);
  item.resultCode = own('result_code') ?? item.resultCode;
  if (item.kind === 'request') return { ...item, source: own('request.source') ?? item.source };
  const kind = own('item_kind');
  if (kind === 'pageView') {
    const url = take(item.properties, 'url.full');
    return { ...item, kind, url, referrerUri: own('page_view.referrer') };
  }
  if (kind === 'availability') {
    const runLocation = own('availability.location');
    return { ...item, kind, runLocation, message: own('availability.message') };
  }
  return {
    ...item,
    type: own('dependency.type') ?? item.type,
    target: own('dependency.target') ?? item.target,
    data: own('dependency.data') ?? item.data,
  };
}

function applyAttributes(item: SpanItem, all: Properties): void {
  const attributes = new SpanAttributes(item, all);
  applyCaller(item, attributes);
  applyConventions(item, attributes);
  item.properties = attributes.rest;
  // An envelope has no field for it.
  if (item.errorType !== undefined) item.properties['error.type'] = item.errorType;
}

function applyStatus(item: SpanItem, status: Message | undefined): void {
  const code = Number(status?.integer(STATUS.code));
  const description = status?.text(STATUS.message);
  if (code === STATUS_OK || code === STATUS_ERROR) item.success = code === STATUS_OK;
  if (description) item.properties['otel.status_description'] = description;
}

export function readSpan(span: Message, source: Source, batch: Batch): void {
  const traceId = traceIdOf(span, SPAN.traceId);
  const id = spanIdOf(span, SPAN.spanId);
  const start = timeOf(span, SPAN.start);
  if (!traceId || !id || !start) {
    batch.reject(traceId && id ? 'A span needs a startTimeUnixNano.' : BAD_ID);
    return;
  }
  const name = span.text(SPAN.name) || '(no name)';
  const item = createSpanItem(Number(span.integer(SPAN.kind)), id, name, start);
  item.traceId = traceId;
  item.parentId = spanIdOf(span, SPAN.parentSpanId);
  // Subtracting whole nanoseconds keeps the precision that two large doubles would lose.
  item.duration = Number((span.integer(SPAN.end) ?? 0n) - (span.integer(SPAN.start) ?? 0n)) / 1e6;
  item.links = linksOf(span);
  applyAttributes(item, attributesOf(span, SPAN.attributes));
  applyStatus(item, span.child(SPAN.status));
  batch.add({ item: withOwnFields(item), source });

  for (const event of span.children(SPAN.events)) {
    const eventName = event.text(SPAN_EVENT.name) || '(no name)';
    const attributes = attributesOf(event, SPAN_EVENT.attributes);
    const time = timeOf(event, SPAN_EVENT.time) ?? start;
    const read =
      eventName === 'exception'
        ? readException(attributes, source)
        : { item: spanEventItem(eventName, attributes, time) };
    Object.assign(read.item, { time, traceId, parentId: id, operationName: item.operationName });
    batch.add({ ...read, source });
  }
}
