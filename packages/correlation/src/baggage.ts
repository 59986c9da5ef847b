// https://www.w3.org/TR/baggage/#baggage-http-header-format
import { trimOws } from './whitespace.ts';

const MAX_MEMBERS = 180;
const MAX_LENGTH = 8192;
const KEY = /^[\w!#$%&'*+.^`|~-]+$/;
const VALUE = /^[\x21\x23-\x2b\x2d-\x3a\x3c-\x5b\x5d-\x7e]*$/;

/** `key=value` or a bare `key` without its optional whitespace, if it is valid. */
function normalizePair(pair: string): string | undefined {
  const equals = pair.indexOf('=');
  const key = trimOws(equals < 0 ? pair : pair.slice(0, equals));
  if (!KEY.test(key)) return undefined;
  if (equals < 0) return key;
  const value = trimOws(pair.slice(equals + 1));
  return VALUE.test(value) ? `${key}=${value}` : undefined;
}

function validMembers(header: string | null | undefined): string[] {
  if (typeof header !== 'string' || header.length > MAX_LENGTH) return [];
  const members: string[] = [];
  for (const member of header.split(',')) {
    const pairs = member.split(';').map(normalizePair);
    if (pairs[0]?.includes('=') && !pairs.includes(undefined)) members.push(pairs.join(';'));
  }
  return members.slice(0, MAX_MEMBERS);
}

/** The header to pass on: its valid members, with their properties and encoding untouched. */
export function normalizeBaggage(header: string | undefined): string | undefined {
  return header === undefined ? undefined : validMembers(header).join(',') || undefined;
}

/** Unlike `decodeURIComponent`, turns bad UTF-8 into U+FFFD, as the spec asks. */
function percentDecode(value: string): string {
  return value.replace(/(?:%[\da-f]{2})+/gi, (run) =>
    Buffer.from(run.replaceAll('%', ''), 'hex').toString(),
  );
}

/** Decoded values by key. Malformed members are skipped; a header over 8,192 bytes is empty. */
export function parseBaggage(header: string | null | undefined): Map<string, string> {
  const baggage = new Map<string, string>();
  for (const member of validMembers(header)) {
    const [pair = ''] = member.split(';', 1);
    const equals = pair.indexOf('=');
    baggage.set(pair.slice(0, equals), percentDecode(pair.slice(equals + 1)));
  }
  return baggage;
}

/** Leaves out, whole, a member whose key is not an HTTP token or that does not fit the limits. */
export function formatBaggage(baggage: ReadonlyMap<string, string>): string {
  const members: string[] = [];
  let length = -1;
  for (const [key, value] of baggage) {
    // The trip through UTF-8 mends lone surrogates, on which encodeURIComponent throws.
    const member = `${key}=${encodeURIComponent(Buffer.from(String(value)).toString())}`;
    if (!KEY.test(key) || length + 1 + member.length > MAX_LENGTH) continue;
    length += 1 + member.length;
    if (members.push(member) === MAX_MEMBERS) break;
  }
  return members.join(',');
}
