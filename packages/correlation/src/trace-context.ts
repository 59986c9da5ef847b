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

/** One unit of work's place in a trace, and what it must pass on. */
export interface TraceContext {
  readonly traceId: string;
  readonly spanId: string;
  /** The caller's span id, or its whole `Request-Id`. */
  readonly parentId: string | undefined;
  /** Bit 1: sampled. Bit 2: the trace id is random. */
  traceFlags: number;
  /** These three are header values, checked and ready to send. */
  traceState: string | undefined;
  baggage: string | undefined;
  correlationContext: string | undefined;
  /** The root of a `Request-Id` that could not serve as the trace id. */
  legacyRootId: string | undefined;
  /** In the hierarchical format only: this work's `Request-Id`, and how many children it has had. */
  hierarchy: { readonly requestId: string; children: number } | undefined;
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

/** A root that is 32 hex digits or a GUID becomes the trace id; any other is kept beside a new one. */
export function contextFromRoot(root: string | undefined, parentId?: string): TraceContext {
  const traceId = root === undefined ? undefined : toTraceId(root);
  if (traceId !== undefined) return createContext(traceId, parentId, SAMPLED);
  const context = createContext(newTraceId(), parentId, SAMPLED | RANDOM_TRACE_ID);
  context.legacyRootId = root;
  return context;
}

/** Gives a context the id of the hierarchical format, below the caller's `Request-Id` if any. */
export function addHierarchy(context: TraceContext, callerId = `|${context.traceId}.`): void {
  const requestId = extendRequestId(callerId, `${randomHex(8)}_`, context.traceId);
  context.hierarchy = { requestId, children: 0 };
}

function single(value: string | string[] | undefined): string | undefined {
  return Array.isArray(value) ? value.join(',') : value;
}

/** `continueTrace` for headers that Node.js has already put in order. */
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
  }
  context.baggage = normalizeBaggage(single(headers.baggage));
  context.correlationContext = normalizeCorrelationContext(single(headers['correlation-context']));
  if (format === 'hierarchical') addHierarchy(context, legacyParent?.id);
  return context;
}

/**
 * The context for work that `headers` asked for: a child of their `traceparent`, else of their
 * `Request-Id`, else the start of a new trace.
 */
export function continueTrace(
  headers?: HeaderBag | null,
  format: HeaderFormat = 'both',
): TraceContext {
  return contextFromHeaders(pickTraceHeaders(headers ?? {}), format);
}

/** The id by which telemetry and callees know this work. */
export function contextId(context: TraceContext): string {
  return context.hierarchy?.requestId ?? context.spanId;
}

/** The context for one call or step that `parent` makes. */
export function childContext(parent: TraceContext): TraceContext {
  const child = createContext(parent.traceId, contextId(parent), parent.traceFlags);
  child.traceState = parent.traceState;
  child.baggage = parent.baggage;
  child.correlationContext = parent.correlationContext;
  if (parent.hierarchy) {
    const node = `${++parent.hierarchy.children}.`;
    const requestId = extendRequestId(parent.hierarchy.requestId, node, parent.traceId);
    child.hierarchy = { requestId, children: 0 };
  }
  return child;
}

/** The headers, with lowercase names, that make their receiver a child of `context`. */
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
