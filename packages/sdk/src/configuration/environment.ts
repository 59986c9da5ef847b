import { unquote } from '@reqsight/telemetry';

/** A value and where it came from, in words that a user would recognise. */
export interface Setting<Value = string> {
  readonly value: Value;
  readonly source: string;
}

/** Blank text counts as not set, since that is how deployment templates leave a value out. */
export function setting(source: string, value: string | undefined): Setting | undefined {
  const text = value === undefined ? '' : unquote(value);
  return text === '' ? undefined : { value: text, source };
}

export function fromOption(name: string, value: string | undefined): Setting | undefined {
  return setting(`the ${name} option`, value);
}

const namesAskedFor = new Set<string>();

/**
 * Returns a function that tells whether any variable that reqsight reads, and that is unset now,
 * has been set since. Loading a `.env` file does that.
 */
export function watchUnsetVariables(): () => boolean {
  const isSet = (name: string): boolean => setting(name, process.env[name]) !== undefined;
  const unset = [...namesAskedFor].filter((name) => !isSet(name));
  return () => unset.some(isSet);
}

/** The first of these variables that is set. */
export function fromEnvironment(...names: string[]): Setting | undefined {
  for (const name of names) namesAskedFor.add(name);
  return names.map((name) => setting(name, process.env[name])).find(Boolean);
}

/**
 * Matches one `key=value` pair. A compose or env file may have left quotes around the pair, or
 * around a value with commas.
 */
const PAIR = /(?:[^,="']{0,256}=)?\s{0,8}(?:"[^"]*"|'[^']*')(?=\s{0,8}(?:,|$))|[^,]+/g;

function unquotePair(pair: string): string {
  return /^\s*["']/.test(pair) ? unquote(pair) : pair;
}

/** Reads `key=value,key=value` with percent-encoded values, as the `OTEL_*` variables hold. */
export function parseKeyValueList(text: string | undefined): Map<string, string> {
  const { unescape: decode } = process.getBuiltinModule('node:querystring');
  const pairs = new Map<string, string>();
  for (const pair of text?.match(PAIR)?.map(unquotePair) ?? []) {
    const equals = pair.indexOf('=');
    if (equals > 0)
      pairs.set(pair.slice(0, equals).trim(), decode(unquote(pair.slice(equals + 1))));
  }
  return pairs;
}
