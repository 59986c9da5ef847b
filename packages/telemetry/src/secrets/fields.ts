// Finds the values of secret names in a text: in `name=value` pairs, JSON and printed objects.
import { REDACTED } from '../values/text.ts';
import type { SecretNames } from './names.ts';
import { percentDecode, type SecretSpan } from './spans.ts';

const URL_PARAMETER = /[?&#;]([\w.[\]%-]{1,128})=/g;
/** As in a form's body, a connection string or a logfmt line. */
const BARE_PARAMETER = /(?:^|[\s"])([\w.[\]-]{1,128})=/g;
const PARAMETER_VALUE = /"[^"]+"|'[^']+'|[^\s&#"\\]+/y;
const URL_VALUE = /[^\s&#"\\]+/y;
const NUMBER = /^-?\d+(?:\.\d+)?$/;

export function findParameters(
  text: string,
  names: SecretNames,
  isInUrl: boolean,
  spans: SecretSpan[],
): void {
  const [parameter, value] = isInUrl
    ? [URL_PARAMETER, URL_VALUE]
    : [BARE_PARAMETER, PARAMETER_VALUE];
  parameter.lastIndex = 0;
  for (let match = parameter.exec(text); match; match = parameter.exec(text)) {
    const name = percentDecode(match[1] as string);
    if (!names.isSecret(name, false, isInUrl)) continue;
    const start = parameter.lastIndex;
    value.lastIndex = start;
    const found = value.exec(text)?.[0];
    // Inside JSON, a quote after an empty value is the end of the string.
    if (found === undefined || /^"[,}\]]/.test(found)) continue;
    if (!names.isSecret(name, NUMBER.test(found), isInUrl)) continue;
    spans.push([start, value.lastIndex]);
    parameter.lastIndex = value.lastIndex;
  }
}

/** How a text writes the fields of an object. */
interface FieldSyntax {
  /** Matches up to the value. It captures the name, and the backslashes that escape each `"`. */
  readonly key: RegExp;
  /** How a string, object or array can start. `true`, `false` and `null` give nothing away. */
  readonly openers: string;
  /** Joins the parts of one value. */
  readonly continuation?: RegExp;
  redacted(escapes: string): string;
}

export const JSON_FIELDS: FieldSyntax = {
  // The backslashes are there when the JSON is itself a string inside other JSON.
  key: /"([^"\\]{1,128})(\\{0,7})"[ \t]{0,8}:\s{0,8}/g,
  openers: '"\\{[',
  redacted: (escapes) => `${escapes}"${REDACTED}${escapes}"`,
};

/** As `util.inspect()` or Python prints them. The `\n` is there when the text is inside JSON. */
export const PRINTED_FIELDS: FieldSyntax = {
  key: /[{,](?:\s|\\n){0,64}'?([\w$.[\]-]{1,128})'?(?::| =>) (?=(\\{0,7})["'`{[\d])/g,
  openers: '"\'`\\{[',
  // `util.inspect()` prints each line of a long string as a string of its own.
  continuation: / \+(?:\n|\\n) {1,64}(?=\\{0,7}["'`])/y,
  redacted: () => `'${REDACTED}'`,
};

const JSON_NUMBER = /-?\d[\d.eE+-]*/y;
const QUOTES = '"\'`';

/** Returns the end of the string, object or array at `start`, or of the text if it is truncated. */
function endOfValue(text: string, start: number, escapes: number): number {
  let depth = 0;
  let backslashes = 0;
  let openQuote: string | undefined;
  for (let at = start; at < text.length; at++) {
    const character = text[at] as string;
    // Each level of nesting in JSON doubles the backslashes before a `"`, and adds one.
    const own = character === '"' ? escapes : 0;
    const isDelimiter =
      (openQuote ?? QUOTES).includes(character) && backslashes % (2 * own + 2) === own;
    backslashes = character === '\\' ? backslashes + 1 : 0;
    if (isDelimiter) openQuote = openQuote ? undefined : character;
    else if (openQuote || character === '\\') continue;
    else if (character === '{' || character === '[') depth++;
    else if (character === '}' || character === ']') depth--;
    if (depth === 0 && !openQuote) return at + 1;
  }
  return text.length;
}

export function findFields(
  text: string,
  { key, openers, continuation, redacted }: FieldSyntax,
  names: Pick<SecretNames, 'isSecret'>,
  spans: SecretSpan[],
): void {
  key.lastIndex = 0;
  for (let match = key.exec(text); match; match = key.exec(text)) {
    const [, name = '', escapes = ''] = match;
    const start = key.lastIndex;
    JSON_NUMBER.lastIndex = start;
    const isNumber = JSON_NUMBER.test(text);
    if (!isNumber && !openers.includes(text[start] ?? ' ')) continue;
    if (!names.isSecret(name, isNumber, false)) continue;
    let end = isNumber ? JSON_NUMBER.lastIndex : endOfValue(text, start, escapes.length);
    while (continuation) {
      continuation.lastIndex = end;
      if (!continuation.test(text)) break;
      end = endOfValue(text, continuation.lastIndex, escapes.length);
    }
    spans.push([start, end, redacted(escapes)]);
    key.lastIndex = end;
  }
}

/** The value of an `Authorization` header. No word that follows "bearer" in a sentence is this long. */
const AUTHORIZATION = /(?:\bbearer (?=[\w.~+/-]{20})|authorization: basic )([\w.~+/=-]+)/gi;

export function findAuthorizations(text: string, spans: SecretSpan[]): void {
  for (const { 0: match, 1: value = '', index } of text.matchAll(AUTHORIZATION)) {
    spans.push([index + match.length - value.length, index + match.length]);
  }
}
