// The headers of the HTTP Correlation Protocol, which Application Insights used before W3C:
// https://github.com/dotnet/runtime/blob/main/src/libraries/System.Diagnostics.DiagnosticSource/src/HttpCorrelationProtocol.md
import { randomHex } from './ids.ts';
import { trimOws } from './whitespace.ts';

const MAX_LENGTH = 1024;
const OVERFLOW_SUFFIX_LENGTH = 9;
/** Matches printable ASCII except commas and spaces, which indicate two joined headers. */
const REQUEST_ID = /^[\x21-\x2b\x2d-\x7e]+$/;
const CONTEXT_PAIR = /^[\x21-\x3c\x3e-\x7e]+[ \t]*=[\x20-\x7e]*$/;
const APP_ID = /^appId=(cid-v1:[\w-]{1,64})$/i;

/** A parsed `Request-Id` header, which Application Insights used before W3C Trace Context. */
export interface RequestId {
  /** The whole header, which is the id of the calling operation. */
  readonly id: string;
  /** The first node, which names the trace. */
  readonly root: string;
}

/**
 * Parses a `Request-Id` header. Returns `undefined` if it is missing, malformed, repeated or over
 * 1,024 characters.
 *
 * @example
 * parseRequestId('|abc.1.'); // { id: '|abc.1.', root: 'abc' }
 */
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
 * Appends a node to a `Request-Id`. If the result would exceed 1,024 bytes, the last nodes are
 * replaced by a random one that ends in `#`. If the root is too long even for that, `traceId`
 * replaces it.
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

/**
 * Returns the application id in a `Request-Context` header, as `cid-v1:<id>`. Returns `undefined`
 * if there is no valid one.
 *
 * @example
 * parseRequestContext('appId=cid-v1:1234'); // 'cid-v1:1234'
 */
export function parseRequestContext(header: string | null | undefined): string | undefined {
  if (typeof header !== 'string' || header.length > MAX_LENGTH) return undefined;
  for (const pair of header.split(',')) {
    const appId = APP_ID.exec(trimOws(pair))?.[1];
    if (appId !== undefined) return appId;
  }
  return undefined;
}

/**
 * Formats a `Request-Context` header from the application id of an Application Insights resource,
 * with or without its `cid-v1:` prefix.
 *
 * @example
 * formatRequestContext('1234'); // 'appId=cid-v1:1234'
 */
export function formatRequestContext(applicationId: string): string {
  return `appId=${applicationId.startsWith('cid-v1:') ? '' : 'cid-v1:'}${applicationId}`;
}
