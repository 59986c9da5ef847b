// https://www.w3.org/TR/trace-context-2/#traceparent-header
import { trimOws } from './whitespace.ts';

export const SAMPLED = 1;
export const RANDOM_TRACE_ID = 2;
const KNOWN_FLAGS = SAMPLED | RANDOM_TRACE_ID;

const MAX_LENGTH = 512;
const VERSION_0_LENGTH = 55;
// Commas are refused in a later version's extra fields, because they indicate two joined headers.
const SHAPE = /^(?!ff)[\da-f]{2}-(?!0{32})[\da-f]{32}-(?!0{16})[\da-f]{16}-[\da-f]{2}(?:-[^,]*)?$/;

/** The fields of a W3C `traceparent` header. */
export interface Traceparent {
  /** The id of the trace, as 32 lowercase hex digits. */
  readonly traceId: string;
  /** The id of the sender's span, as 16 lowercase hex digits. */
  readonly spanId: string;
  /** The W3C trace flags, as a bit mask: 1 means sampled, and 2 means the trace id is random. */
  readonly traceFlags: number;
}

/**
 * Parses a W3C `traceparent` header. Returns `undefined` if it is missing, malformed, repeated or
 * over 512 characters.
 *
 * @example
 * parseTraceparent('00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01')?.spanId;
 * // '00f067aa0ba902b7'
 */
export function parseTraceparent(header: string | null | undefined): Traceparent | undefined {
  if (typeof header !== 'string' || header.length > MAX_LENGTH) return undefined;
  const text = trimOws(header);
  if (!SHAPE.test(text)) return undefined;
  if (text.length > VERSION_0_LENGTH && text.startsWith('00')) return undefined;
  return {
    traceId: text.slice(3, 35),
    spanId: text.slice(36, 52),
    traceFlags: Number.parseInt(text.slice(53, 55), 16) & KNOWN_FLAGS,
  };
}

/**
 * Formats a W3C `traceparent` header. The version is always 00, and flags that this version does
 * not define are set to zero.
 *
 * @example
 * formatTraceparent({ traceId: newTraceId(), spanId: newSpanId(), traceFlags: 1 });
 */
export function formatTraceparent({ traceId, spanId, traceFlags }: Traceparent): string {
  return `00-${traceId}-${spanId}-0${traceFlags & KNOWN_FLAGS}`;
}
