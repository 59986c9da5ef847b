// Before 2.3, the router of Express 5 keeps only a closure that matches a mount path. This module
// infers the template by calling that closure with altered copies of a path that it has accepted.
import type { Match, Matcher } from './internals.ts';

/** Stands for a mount whose template cannot be known, such as a RegExp. */
export const UNKNOWN_MOUNT = '/(pattern)';
/** A crafted path may hold a value thousands of times. */
const MAX_TRIES = 32;
const MAX_CACHED_FORMS = 64;

const markerFor = (index: number): string => `zq${index}qz`;
const joined = (value: string | string[] = ''): string =>
  typeof value === 'string' ? value : value.join('/');

function matchWhole(matcher: Matcher, path: string): Match | undefined {
  try {
    const match = matcher(path);
    return match && match.path.length === path.length ? match : undefined;
  } catch {
    // The change broke a percent escape.
    return undefined;
  }
}

/** Replaces a parameter's value with `marker`, skipping equal text elsewhere in the path. */
function mark(matcher: Matcher, path: string, key: string, marker: string): string | undefined {
  const value = joined(matchWhole(matcher, path)?.params[key]);
  let at = path.indexOf(value);
  for (let tries = 0; at >= 0 && tries < MAX_TRIES; tries++) {
    const marked = path.slice(0, at) + marker + path.slice(at + value.length);
    if (joined(matchWhole(matcher, marked)?.params[key]) === marker) return marked;
    at = path.indexOf(value, at + 1);
  }
  return undefined;
}

function probe(matcher: Matcher, text: string, { params }: Match): string | undefined {
  // Without percent escapes, each value appears in the path exactly as the matcher reports it.
  const plain = text.replaceAll('%', '_');
  let path: string | undefined = matchWhole(matcher, plain) ? plain : text;
  const keys = Object.keys(params);
  for (const [index, key] of keys.entries()) path &&= mark(matcher, path, key, markerFor(index));
  if (path === undefined) return undefined;
  // The declared letter case is unknown. Lower case keeps the caller's spelling out of the name.
  if (matchWhole(matcher, path.toLowerCase())) path = path.toLowerCase();
  const segments = path.split('/');
  if (segments.length > MAX_TRIES) return undefined;
  // A name used twice reports only its last value, which leaves the first in the path.
  const hidesValue = segments.some((segment, index) => {
    if (segment === '' || segment.includes('zq')) return false;
    const changed = segments.map((other, at) => (at === index ? `${other}_` : other));
    return matchWhole(matcher, changed.join('/')) !== undefined;
  });
  if (hidesValue) return undefined;
  return path.replace(/zq(\d+)qz/g, (_marker, index: string) => {
    const key = keys[Number(index)] ?? '';
    return `${Array.isArray(params[key]) ? '*' : ':'}${key}`;
  });
}

/** A key for which optional parts a path has. It does not depend on the parameters' values. */
function formOf({ path, params }: Match): string {
  let literalLength = (path.includes('%') ? decodeURIComponent(path) : path).length;
  let keys = '';
  for (const key in params) {
    literalLength -= joined(params[key]).length;
    keys += `:${key}`;
  }
  return literalLength + keys;
}

/**
 * Returns a function that gives the template for text that one of a mount's matchers accepted. Each
 * combination of optional parts is probed once.
 */
export function probingNamer(matchers: readonly Matcher[]): (text: string) => string {
  const known = matchers.map((matcher) => ({ matcher, forms: new Map<string, string>() }));
  return (text) => {
    for (const { matcher, forms } of known) {
      const match = matchWhole(matcher, text);
      if (match === undefined) continue;
      // Only a RegExp's matcher returns `params` as a plain object. A RegExp cannot be probed,
      // because text that it does not capture may also be a request value.
      if (Object.getPrototypeOf(match.params) !== null) break;
      const form = formOf(match);
      const cached = forms.get(form);
      if (cached !== undefined) return cached;
      const template = probe(matcher, text, match);
      if (template !== undefined && forms.size < MAX_CACHED_FORMS) forms.set(form, template);
      return template ?? UNKNOWN_MOUNT;
    }
    return UNKNOWN_MOUNT;
  };
}
