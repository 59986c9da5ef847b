// What Service Bus and Event Hubs tell about their messages, in a span's attributes and links.
import { parseTraceparent, stableKey } from '@reqsight/correlation';
import type { Link, Properties } from '@reqsight/telemetry';
import { contextWith } from './context.ts';
import type { SpanOptions, TracingContext } from './tracing.ts';

const TRACEPARENT = stableKey('azure-sdk.traceparent');
const MAX_LINKS = 128;
const OPERATION_TYPES: Readonly<Record<string, string>> = { publish: 'send' };

/** A queue, a subscription or an event hub. */
export interface Entity {
  readonly name: string;
  /** `host/name` */
  readonly address: string;
  readonly attributes: Properties;
}

export function entityOf({ spanAttributes: given }: SpanOptions): Entity | undefined {
  const name = given?.['messaging.destination.name'] ?? given?.['messaging.source.name'];
  if (given === undefined || typeof name !== 'string') return undefined;
  const host = String(given['net.peer.name']);
  const operation = String(given['messaging.operation'] ?? 'publish');
  const attributes = {
    'messaging.system': String(given['messaging.system']),
    'messaging.destination.name': name,
    'messaging.operation.name': operation,
    'messaging.operation.type': OPERATION_TYPES[operation] ?? operation,
    'server.address': host,
  };
  return { name, address: `${host}/${name}`, attributes };
}

/** The context of a message, by its `Diagnostic-Id`, which any sender may have written. */
export function messageContext(traceparent: unknown): TracingContext | undefined {
  const isValid = typeof traceparent === 'string' && parseTraceparent(traceparent);
  return isValid ? contextWith(TRACEPARENT, traceparent) : undefined;
}

/** The distinct traces of the messages that a span is about. */
export function traceparentsOf({ spanLinks }: SpanOptions): string[] {
  const found = new Set<string>();
  for (const { tracingContext } of spanLinks ?? []) {
    const traceparent = tracingContext.getValue(TRACEPARENT);
    if (typeof traceparent === 'string' && found.size < MAX_LINKS) found.add(traceparent);
  }
  return [...found];
}

export function toLinks(traceparents: readonly string[]): Link[] {
  return traceparents.flatMap((traceparent) => {
    const parsed = parseTraceparent(traceparent);
    return parsed ? [{ traceId: parsed.traceId, spanId: parsed.spanId }] : [];
  });
}
