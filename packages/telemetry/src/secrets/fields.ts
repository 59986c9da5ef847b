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

/** The backslashes are there when the JSON is itself a string inside other JSON. */
const JSON_KEY = /"([^"\\]{1,128})(\\{0,7})"[ \t]{0,8}:\s{0,8}/g;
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

export function findJsonFields(
  text: string,
  names: Pick<SecretNames, 'isSecret'>,
  spans: SecretSpan[],
): void {
  JSON_KEY.lastIndex = 0;
  for (let match = JSON_KEY.exec(text); match; match = JSON_KEY.exec(text)) {
    const [, name = '', escapes = ''] = match;
    const start = JSON_KEY.lastIndex;
    JSON_NUMBER.lastIndex = start;
    const isNumber = JSON_NUMBER.test(text);
    // `true`, `false` and `null` give nothing away.
    if (!isNumber && !'"\\{['.includes(text[start] ?? ' ')) continue;
    if (!names.isSecret(name, isNumber, false)) continue;
    const end = isNumber ? JSON_NUMBER.lastIndex : endOfValue(text, start, escapes.length);
    spans.push([start, end, `${escapes}"${REDACTED}${escapes}"`]);
    JSON_KEY.lastIndex = end;
  }
}

/** A field as `util.inspect()` or Python prints it. The `\n` is there when the text is inside JSON. */
const PRINTED_KEY = /[{,](?:\s|\\n){0,64}'?([\w$.[\]-]{1,128})'?(?::| =>) (?=(\\{0,7})["'`{[\d])/g;
/** `util.inspect()` prints each line of a long string as a string of its own. */
const NEXT_LINE = / \+(?:\n|\\n) {1,64}(?=\\{0,7}["'`])/y;

export function findPrintedFields(text: string, names: SecretNames, spans: SecretSpan[]): void {
  PRINTED_KEY.lastIndex = 0;
  for (let match = PRINTED_KEY.exec(text); match; match = PRINTED_KEY.exec(text)) {
    const [, name = '', escapes = ''] = match;
    const start = PRINTED_KEY.lastIndex;
    JSON_NUMBER.lastIndex = start;
    const isNumber = JSON_NUMBER.test(text);
    if (!names.isSecret(name, isNumber, false)) continue;
    let end = isNumber ? JSON_NUMBER.lastIndex : endOfValue(text, start, escapes.length);
    for (NEXT_LINE.lastIndex = end; NEXT_LINE.test(text); NEXT_LINE.lastIndex = end) {
      end = endOfValue(text, NEXT_LINE.lastIndex, escapes.length);
    }
    spans.push([start, end, `'${REDACTED}'`]);
    PRINTED_KEY.lastIndex = end;
  }
}

/** The value of an `Authorization` header. No word that follows "bearer" in a sentence is this long. */
const AUTHORIZATION = /(?:\bbearer (?=[\w.~+/-]{20})|authorization: basic )([\w.~+/=-]+)/gi;

export function findAuthorizations(text: string, spans: SecretSpan[]): void {
  for (const { 0: match, 1: value = '', index } of text.matchAll(AUTHORIZATION)) {
    spans.push([index + match.length - value.length, index + match.length]);
  }
}
