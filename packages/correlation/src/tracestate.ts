// https://www.w3.org/TR/trace-context-2/#tracestate-header
import { trimOws } from './whitespace.ts';

const MAX_MEMBERS = 32;
/** This fits 32 members of the greatest size, with whitespace between them. */
const MAX_READ_LENGTH = 17_000;
/** The spec asks for at least 512. Much more could overflow the upstream's header limit. */
const MAX_SENT_LENGTH = 2048;
const LONG_MEMBER = 128;
const MEMBER =
  /^[a-z\d][a-z\d_*/@-]{0,255}=[\x20-\x2b\x2d-\x3c\x3e-\x7e]{0,255}[\x21-\x2b\x2d-\x3c\x3e-\x7e]$/;

/**
 * Parses a W3C `tracestate` header into its members, in header order. If a key is repeated, the
 * first value wins. Returns `undefined` if the header has no members, more than 32, or any invalid
 * one.
 *
 * @example
 * parseTracestate('rojo=1,congo=2')?.get('congo'); // '2'
 */
export function parseTracestate(
  header: string | null | undefined,
): Map<string, string> | undefined {
  if (typeof header !== 'string' || header.length > MAX_READ_LENGTH) return undefined;
  const members = header.split(',').map(trimOws).filter(Boolean);
  if (members.length === 0 || members.length > MAX_MEMBERS) return undefined;
  const state = new Map<string, string>();
  for (const member of members) {
    if (!MEMBER.test(member)) return undefined;
    const [key, value] = member.split('=') as [string, string];
    if (!state.has(key)) state.set(key, value);
  }
  return state;
}

/**
 * Formats a W3C `tracestate` header from the first 32 valid members. To fit 2,048 characters, it
 * removes members over 128 characters first, and then members from the right.
 *
 * @example
 * formatTracestate(new Map([['rojo', '1']])); // 'rojo=1'
 */
export function formatTracestate(state: ReadonlyMap<string, string>): string {
  const members = Array.from(state, ([key, value]) => `${key}=${value}`)
    .filter((member) => MEMBER.test(member))
    .slice(0, MAX_MEMBERS);
  while (members.join(',').length > MAX_SENT_LENGTH) {
    members.splice(
      members.findLastIndex((member) => member.length > LONG_MEMBER),
      1,
    );
  }
  return members.join(',');
}
