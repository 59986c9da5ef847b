// https://www.w3.org/TR/baggage/#baggage-http-header-format
import { trimOws } from './whitespace.ts';

const MAX_MEMBERS = 180;
const MAX_LENGTH = 8192;
const KEY = /^[\w!#$%&'*+.^`|~-]+$/;
const VALUE = /^[\x21\x23-\x2b\x2d-\x3a\x3c-\x5b\x5d-\x7e]*$/;

/** Trims the whitespace in `key=value` or a bare `key`. Returns `undefined` if it is invalid. */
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

/** Returns the header's valid members to pass on, with their properties and encoding untouched. */
export function normalizeBaggage(header: string | undefined): string | undefined {
  return header === undefined ? undefined : validMembers(header).join(',') || undefined;
}

/** Unlike `decodeURIComponent`, turns bad UTF-8 into U+FFFD, as the spec asks. */
function percentDecode(value: string): string {
  return value.replace(/(?:%[\da-f]{2})+/gi, (run) =>
    Buffer.from(run.replaceAll('%', ''), 'hex').toString(),
  );
}

export interface BaggageMember {
  readonly key: string;
  /** The decoded value. */
  readonly value: string;
  /** The text after the first `;`, as it is sent. OpenTelemetry calls it metadata. */
  readonly properties?: string;
}

export function parseBaggageMembers(header: string | null | undefined): BaggageMember[] {
  return validMembers(header).map((member) => {
    const [pair = ''] = member.split(';', 1);
    const equals = pair.indexOf('=');
    return {
      key: pair.slice(0, equals),
      value: percentDecode(pair.slice(equals + 1)),
      properties: member.slice(pair.length + 1) || undefined,
    };
  });
}

/** Returns `;a=1;b`, without the properties that would make a receiver discard the member. */
function formatProperties(properties: string | undefined): string {
  if (!properties || properties.length > MAX_LENGTH) return '';
  const pairs = properties.split(';').map(normalizePair);
  return pairs.map((pair) => (pair === undefined ? '' : `;${pair}`)).join('');
}

export function formatBaggageMembers(baggage: readonly BaggageMember[]): string {
  const members: string[] = [];
  let length = -1;
  for (const { key, value, properties } of baggage) {
    // Converting to UTF-8 and back replaces lone surrogates, on which encodeURIComponent throws.
    const encoded = encodeURIComponent(Buffer.from(String(value)).toString());
    const member = `${key}=${encoded}${formatProperties(properties)}`;
    if (!KEY.test(key) || length + 1 + member.length > MAX_LENGTH) continue;
    length += 1 + member.length;
    if (members.push(member) === MAX_MEMBERS) break;
  }
  return members.join(',');
}

/**
 * Parses a W3C `baggage` header into its decoded values by key. Malformed members are skipped, and
 * at most 180 are read. A missing header, or one over 8,192 bytes, gives an empty map.
 *
 * @example
 * parseBaggage('tenant=acme,city=New%20York').get('city'); // 'New York'
 */
export function parseBaggage(header: string | null | undefined): Map<string, string> {
  return new Map(parseBaggageMembers(header).map(({ key, value }) => [key, value]));
}

/**
 * Formats a W3C `baggage` header, with its values percent-encoded. A member is left out if its key
 * is not an HTTP token, or if it would take the header past 180 members or 8,192 bytes.
 *
 * @example
 * formatBaggage(new Map([['city', 'New York']])); // 'city=New%20York'
 */
export function formatBaggage(baggage: ReadonlyMap<string, string>): string {
  return formatBaggageMembers([...baggage].map(([key, value]) => ({ key, value })));
}
