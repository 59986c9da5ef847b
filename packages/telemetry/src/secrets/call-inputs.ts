// GraphQL and tRPC clients put a call's input in the URL of a GET. It is recognised by its form,
// because a preflight, a refused sign-in or a log line has the URL and never reaches either library.
import { percentDecode, redact, type SecretSpan } from './spans.ts';

const PARAMETER = /[?&](input|connectionParams|variables|query)=/g;
const VALUE = /[^\s&#]+/y;
const VALUE_IN_JSON = /(?:[^\s&#"\\]|\\.)+/y;
const JSON_START = /^[\s+]*(?:[{["]|-?\d[\d.]*$)/;
const DOCUMENT_START =
  /^[\s+,]*(?:\{(?!")|(?:#|(?:query|mutation|subscription|fragment)\b)[^{]*\{)/;

function looksLikeInput(name: string, value: string): boolean {
  return (name === 'query' ? DOCUMENT_START : JSON_START).test(percentDecode(value));
}

export function findCallInputs(text: string, spans: SecretSpan[], isInput = looksLikeInput): void {
  const value = /^[{[]["{]/.test(text) ? VALUE_IN_JSON : VALUE;
  PARAMETER.lastIndex = 0;
  for (let match = PARAMETER.exec(text); match; match = PARAMETER.exec(text)) {
    const start = PARAMETER.lastIndex;
    value.lastIndex = start;
    const found = value.exec(text)?.[0];
    if (found === undefined) continue;
    if (isInput(match[1] as string, found)) spans.push([start, value.lastIndex]);
    PARAMETER.lastIndex = value.lastIndex;
  }
}

/** Masks the inputs in a URL that is known to be a call's, whatever their form. */
export function maskCallInputs(url: string): string {
  const spans: SecretSpan[] = [];
  findCallInputs(url, spans, () => true);
  return redact(url, spans);
}
