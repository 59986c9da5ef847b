import { REDACTED } from '../values/text.ts';

/** A secret's position in a text, and its replacement if that is not `REDACTED`. */
export type SecretSpan = [start: number, end: number, replacement?: string];

const ESCAPE = /%[\da-f]{2}/gi;
/** A URL inside a parameter has these characters encoded: `"#%&/:;=?@`. */
const ENCODED_DELIMITER = /%(?:2[2356f]|3[abdf]|40)/i;
const MAX_ENCODING_DEPTH = 3;

export function percentDecode(text: string): string {
  return text.replace(ESCAPE, (code) => String.fromCharCode(Number.parseInt(code.slice(1), 16)));
}

/** Runs `find` on the text, and again under each layer of percent-encoding. */
export function findAtAllDepths(
  text: string,
  find: (text: string) => SecretSpan[],
  depth = 0,
): SecretSpan[] {
  const spans = find(text);
  if (depth === MAX_ENCODING_DEPTH || !ENCODED_DELIMITER.test(text)) return spans;
  const inner = findAtAllDepths(percentDecode(text), find, depth + 1);
  if (inner.length === 0) return spans;
  // Where each decoded character began in `text`.
  const starts: number[] = [];
  for (const { index } of text.matchAll(/%[\da-f]{2}|./gis)) starts.push(index);
  const place = (at: number): number => starts[at] ?? text.length;
  return spans.concat(inner.map(([start, end]) => [place(start), place(end)]));
}

export function redact(text: string, spans: SecretSpan[]): string {
  if (spans.length === 0) return text;
  let masked = '';
  let copiedTo = 0;
  for (const [start, end, replacement = REDACTED] of spans.sort((a, b) => a[0] - b[0])) {
    if (start >= copiedTo) masked += text.slice(copiedTo, start) + replacement;
    copiedTo = Math.max(copiedTo, end);
  }
  return masked + text.slice(copiedTo);
}
