// The headers of the HTTP Correlation Protocol, which Application Insights used before W3C:
// https://github.com/dotnet/runtime/blob/main/src/libraries/System.Diagnostics.DiagnosticSource/src/HttpCorrelationProtocol.md
import { randomHex } from './ids.ts';
import { trimOws } from './whitespace.ts';

const MAX_LENGTH = 1024;
const OVERFLOW_SUFFIX_LENGTH = 9;
/** Printable ASCII. A comma or a space is how two headers look once they are joined. */
const REQUEST_ID = /^[\x21-\x2b\x2d-\x7e]+$/;
const CONTEXT_PAIR = /^[\x21-\x3c\x3e-\x7e]+[ \t]*=[\x20-\x7e]*$/;
const APP_ID = /^appId=(cid-v1:[\w-]{1,64})$/i;

export interface RequestId {
  /** The whole header, which is the id of the calling operation. */
  readonly id: string;
  /** The first node, which names the trace. */
  readonly root: string;
}

/** A malformed, doubled or oversized header gives `undefined`. */
export function parseRequestId(header: string | null | undefined): RequestId | undefined {
  if (typeof header !== 'string' || header.length > MAX_LENGTH) return undefined;
  const id = trimOws(header);
  if (!REQUEST_ID.test(id)) return undefined;
  const dot = id.indexOf('.');
  const root = id.slice(id.startsWith('|') ? 1 : 0, dot < 0 ? undefined : dot);
  return root === '' ? undefined : { id, root };
}

function endsNode(character: string | undefined): boolean {
  return character === '.' || character === '_' || character === '#';
}

/**
 * Appends a node. Past 1,024 bytes whole nodes give way to a random one that ends in `#`, and a
 * root too long even for that gives way to `traceId`.
 */
export function extendRequestId(parent: string, node: string, traceId: string): string {
  const base = `${parent.startsWith('|') ? '' : '|'}${parent}${endsNode(parent.at(-1)) ? '' : '.'}`;
  if (base.length + node.length <= MAX_LENGTH) return base + node;
  let end = MAX_LENGTH - OVERFLOW_SUFFIX_LENGTH;
  while (end > 0 && !endsNode(base[end - 1])) end--;
  const kept = base.slice(0, end);
  return `${kept.includes('.') ? kept : `|${traceId}.`}${randomHex(8)}#`;
}

/** The `Correlation-Context` to pass on, unless it is malformed or oversized. */
export function normalizeCorrelationContext(header: string | undefined): string | undefined {
  if (typeof header !== 'string' || header.length > MAX_LENGTH) return undefined;
  const isValid = header.split(',').every((pair) => CONTEXT_PAIR.test(trimOws(pair)));
  return isValid ? trimOws(header) : undefined;
}

/** The `cid-v1:<id>` that a `Request-Context` header names. */
export function parseRequestContext(header: string | null | undefined): string | undefined {
  if (typeof header !== 'string' || header.length > MAX_LENGTH) return undefined;
  for (const pair of header.split(',')) {
    const appId = APP_ID.exec(trimOws(pair))?.[1];
    if (appId !== undefined) return appId;
  }
  return undefined;
}

/** Takes the bare id of an Application Insights resource, or its `cid-v1:` form. */
export function formatRequestContext(applicationId: string): string {
  return `appId=${applicationId.startsWith('cid-v1:') ? '' : 'cid-v1:'}${applicationId}`;
}
