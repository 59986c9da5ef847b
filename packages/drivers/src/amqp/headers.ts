import type { Propagators } from '@reqsight/correlation';
import type { DependencyCall, Link } from '@reqsight/telemetry';
import type { Message } from './channel.ts';

/** Milliseconds since 1970. AMQP's own `timestamp` has whole seconds, and is the app's to set. */
const PUBLISHED_AT = 'x-published-at-ms';
/** Smaller timestamps are seconds. This value is the year 5138 in seconds, or 1973 in ms. */
const LEAST_MILLISECONDS = 1e11;

/**
 * Whether a header is a trace header left over on a forwarded message. A `request-id` that does not
 * start with `|` belongs to the app.
 */
function isStale(name: string, value: unknown, propagators: Propagators | undefined): boolean {
  if (name === PUBLISHED_AT) return true;
  if (propagators) return propagators.idFields.includes(name);
  if (name === 'request-id') return typeof value === 'string' && value.startsWith('|');
  return name === 'traceparent' || name === 'tracestate';
}

/** A copy of the app's headers, with ours added. */
export function withTraceHeaders(
  own: Readonly<Record<string, unknown>> | undefined,
  call: DependencyCall,
): Record<string, unknown> {
  const trace = call.traceHeaders();
  const { propagators } = call.pipeline.settings;
  const headers: Record<string, unknown> = { ...trace, [PUBLISHED_AT]: Math.floor(call.item.time) };
  // amqplib sends inherited headers too.
  for (const name in own) {
    const lowercase = name.toLowerCase();
    if (own[name] === undefined || isStale(lowercase, own[name], propagators)) continue;
    if (Object.hasOwn(trace, lowercase)) delete headers[lowercase];
    headers[name] = own[name];
  }
  return headers;
}

/** The work that `headers` name as their parent, if any. */
export function linksTo(headers: object | undefined, call: DependencyCall): Link[] | undefined {
  if (!headers) return undefined;
  const { traceId, parentId } = call.pipeline.continueTrace(headers);
  return parentId === undefined ? undefined : [{ traceId, spanId: parentId }];
}

/** When the message was published: by our header, RabbitMQ's own, or the `timestamp` property. */
export function publishedAt({ properties: { headers, timestamp } }: Message): number | undefined {
  const stamps = [headers?.[PUBLISHED_AT], headers?.timestamp_in_ms, timestamp];
  const stamp = stamps.find((each): each is number => Number.isFinite(each) && Number(each) > 0);
  // Many apps put Date.now() where seconds belong.
  return stamp !== undefined && stamp < LEAST_MILLISECONDS ? stamp * 1000 : stamp;
}
