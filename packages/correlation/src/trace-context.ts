import { normalizeBaggage } from './baggage.ts';
import { type HeaderBag, type NodeHeaders, pickTraceHeaders } from './header-bag.ts';
import { newSpanId, newTraceId, randomHex, toTraceId } from './ids.ts';
import { extendRequestId, normalizeCorrelationContext, parseRequestId } from './legacy.ts';
import { formatTraceparent, parseTraceparent, RANDOM_TRACE_ID, SAMPLED } from './traceparent.ts';
import { formatTracestate, parseTracestate } from './tracestate.ts';

/**
 * Which headers carry a trace onward.
 * - `both`: `traceparent`, and the same ids as `Request-Id: |<trace>.<span>.`
 * - `w3c`: `traceparent` alone
 * - `hierarchical`: a `Request-Id` alone, which grows by one node at each hop
 */
export type HeaderFormat = 'both' | 'w3c' | 'hierarchical';

/** The ids of one unit of work in a trace, and the header values that it passes on. */
export interface TraceContext {
  /** The id that all work in the trace shares, as 32 lowercase hex digits. */
  readonly traceId: string;
  /** The id of this unit of work, as 16 lowercase hex digits. */
  readonly spanId: string;
  /** The caller's span id or its whole `Request-Id`. It is `undefined` at the start of a trace. */
  readonly parentId: string | undefined;
  /** The W3C trace flags, as a bit mask: 1 means sampled, and 2 means the trace id is random. */
  traceFlags: number;
  /** The `tracestate` header to pass on, validated and ready to send. */
  traceState: string | undefined;
  /** The `baggage` header to pass on, validated and ready to send. */
  baggage: string | undefined;
  /** The `Correlation-Context` header to pass on, validated and ready to send. */
  correlationContext: string | undefined;
  /** The root of the caller's `Request-Id`, if it differs from the trace id. */
  legacyRootId: string | undefined;
  /**
   * This work's `Request-Id` and its number of children so far. It is set only in the hierarchical
   * format.
   */
  hierarchy: { readonly requestId: string; children: number } | undefined;
  /** Set if the caller's B3 headers have the debug flag, or leave sampling to this service. */
  b3Sampling?: 'debug' | 'deferred';
}

function createContext(
  traceId: string,
  parentId: string | undefined,
  traceFlags: number,
): TraceContext {
  return {
    traceId,
    spanId: newSpanId(),
    parentId,
    traceFlags,
    traceState: undefined,
    baggage: undefined,
    correlationContext: undefined,
    legacyRootId: undefined,
    hierarchy: undefined,
  };
}

/**
 * Creates a context from a root id. A root of 32 hex digits or a GUID becomes the trace id. Any
 * other root is kept as `legacyRootId`, and the context gets a new trace id.
 */
export function contextFromRoot(root: string | undefined, parentId?: string): TraceContext {
  const traceId = root === undefined ? undefined : toTraceId(root);
  if (traceId !== undefined) return createContext(traceId, parentId, SAMPLED);
  const context = createContext(newTraceId(), parentId, SAMPLED | RANDOM_TRACE_ID);
  context.legacyRootId = root;
  return context;
}

/** Gives a context a hierarchical `Request-Id`, which extends the caller's if there is one. */
export function addHierarchy(context: TraceContext, callerId = `|${context.traceId}.`): void {
  const requestId = extendRequestId(callerId, `${randomHex(8)}_`, context.traceId);
  context.hierarchy = { requestId, children: 0 };
}

function single(value: string | string[] | undefined): string | undefined {
  return Array.isArray(value) ? value.join(',') : value;
}

/** Does what `continueTrace` does, for headers that Node.js has already lowercased and joined. */
export function contextFromHeaders(headers: NodeHeaders, format: HeaderFormat): TraceContext {
  const parent = parseTraceparent(single(headers.traceparent));
  const legacyParent = parent ? undefined : parseRequestId(single(headers['request-id']));
  let context: TraceContext;
  if (parent) {
    context = createContext(parent.traceId, parent.spanId, parent.traceFlags);
    const state = parseTracestate(single(headers.tracestate));
    context.traceState = state && formatTracestate(state);
  } else {
    context = contextFromRoot(legacyParent?.root, legacyParent?.id);
    // The caller's items are stored under the root as it was sent, such as a GUID with its dashes.
    if (legacyParent?.root !== context.traceId) context.legacyRootId = legacyParent?.root;
  }
  context.baggage = normalizeBaggage(single(headers.baggage));
  context.correlationContext = normalizeCorrelationContext(single(headers['correlation-context']));
  if (format === 'hierarchical') addHierarchy(context, legacyParent?.id);
  return context;
}

/**
 * Creates the trace context for an incoming request or message. It is a child of the `traceparent`
 * header or, failing that, of the `Request-Id` header. With no valid header, it starts a new trace.
 * `format` defaults to `'both'`; `'hierarchical'` also gives the context a hierarchical id.
 *
 * @example
 * const trace = continueTrace(message.headers);
 * await runWithContext(trace, () => handle(message));
 */
export function continueTrace(
  headers?: HeaderBag | null,
  format: HeaderFormat = 'both',
): TraceContext {
  return contextFromHeaders(pickTraceHeaders(headers ?? {}), format);
}

/** Returns the id that telemetry and called services use for this work. */
export function contextId(context: TraceContext): string {
  return context.hierarchy?.requestId ?? context.spanId;
}

/**
 * Creates the context for one call or step that `parent` makes. It is in the same trace, with a new
 * span id.
 *
 * @example
 * const call = childContext(currentContext() ?? continueTrace());
 * await queue.send({ body, headers: traceHeaders(call) });
 */
export function childContext(parent: TraceContext): TraceContext {
  const child = createContext(parent.traceId, contextId(parent), parent.traceFlags);
  child.traceState = parent.traceState;
  child.baggage = parent.baggage;
  child.correlationContext = parent.correlationContext;
  if (parent.b3Sampling) child.b3Sampling = parent.b3Sampling;
  if (parent.hierarchy) {
    const node = `${++parent.hierarchy.children}.`;
    const requestId = extendRequestId(parent.hierarchy.requestId, node, parent.traceId);
    child.hierarchy = { requestId, children: 0 };
  }
  return child;
}

/**
 * Returns the headers that make their receiver a child of `context`, with lowercase names. `format`
 * defaults to `'hierarchical'` if the context has a hierarchical id, and otherwise to `'both'`.
 *
 * @example
 * const trace = currentContext() ?? continueTrace();
 * await queue.send({ body, headers: traceHeaders(trace, 'w3c') });
 */
export function traceHeaders(
  context: TraceContext,
  format: HeaderFormat = context.hierarchy ? 'hierarchical' : 'both',
): Record<string, string> {
  const headers: Record<string, string> = {};
  if (format !== 'hierarchical') {
    headers.traceparent = formatTraceparent(context);
    if (context.traceState) headers.tracestate = context.traceState;
  }
  if (context.baggage) headers.baggage = context.baggage;
  if (format !== 'w3c') {
    headers['request-id'] =
      context.hierarchy?.requestId ?? `|${context.traceId}.${context.spanId}.`;
    if (context.correlationContext) headers['correlation-context'] = context.correlationContext;
  }
  return headers;
}
