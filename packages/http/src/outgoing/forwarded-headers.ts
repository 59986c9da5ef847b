// A proxy copies the headers that it received onto its own call. Left as they are, they would name
// the proxy's caller as the parent, and pass on ids that the proxy was told not to trust.
import { type Propagators, parseTraceparent, type Traceparent } from '@reqsight/correlation';
import type { BaseOperation, TelemetryContext } from '@reqsight/telemetry';
import type { IncomingRequest } from '../incoming/incoming-request.ts';
import { type AppHeaders, appHeadersIn, withoutHeaders } from './app-headers.ts';

/** Baggage holds no ids, and a `Request-Id` without a `|` is the app's own kind of id. */
function holdsCallersIds(name: string, value: string): boolean {
  if (name === 'request-id') return value.startsWith('|');
  return name !== 'baggage' && name !== 'correlation-context';
}

/** The span that the app's own headers name as the callee's parent. */
export function statedParent(
  own: AppHeaders,
  propagators: Propagators | undefined,
): Traceparent | undefined {
  return propagators ? propagators.parentIn(own) : parseTraceparent(own.traceparent);
}

/** The names of the call's trace headers that came from the operation's caller, and must go. */
export function forwardedHeaders(
  own: AppHeaders,
  root: BaseOperation | undefined,
  addsOurs: boolean,
): string[] {
  const { received } = (root ?? {}) as Partial<IncomingRequest>;
  // Node.js joins repeated headers, and a proxy that copies `rawHeaders` sends them apart.
  const copied = Object.entries(own).filter(([name, value]) =>
    received?.headers[name]?.includes(value),
  );
  if (received?.isTrusted === false) return copied.map(([name]) => name);
  if (!addsOurs) return [];
  const names = copied.filter((header) => holdsCallersIds(...header)).map(([name]) => name);
  // A consumer may forward the headers of its message in the same way.
  const propagators = root?.pipeline.settings.propagators;
  const parentId = statedParent(own, propagators)?.spanId;
  if (parentId === undefined || parentId !== root?.parentId) return names;
  return [...names, ...(propagators?.idFields ?? ['traceparent', 'tracestate'])];
}

/** The headers to send with a call that is not tracked, such as one by an ignored request. */
export function withoutDistrusted(
  headers: unknown,
  context: TelemetryContext | undefined,
): unknown {
  const root = context?.operation?.root as IncomingRequest | undefined;
  if (root?.received?.isTrusted !== false) return headers;
  return withoutHeaders(headers, forwardedHeaders(appHeadersIn(headers) ?? {}, root, false));
}
