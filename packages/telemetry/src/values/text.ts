const CUT_MARK = '…';
export const REDACTED = 'REDACTED';
/** The fallback name, because the data model requires every operation to have one. */
export const UNNAMED = '(unnamed)';

/** Copies a string, because V8 keeps a whole string in memory while any slice of it is alive. */
export function copyText(text: string): string {
  return text.length < 2 ? text : [text[0], text.slice(1)].join('');
}

/** Cuts text to `maxLength` UTF-16 units, marks the cut, and never splits a surrogate pair. */
export function truncate(text: string, maxLength: number): string {
  if (text.length <= maxLength) return text;
  const end = maxLength - CUT_MARK.length;
  const splitsPair = (text.charCodeAt(end - 1) & 0xfc00) === 0xd800;
  return copyText(text.slice(0, splitsPair ? end - 1 : end) + CUT_MARK);
}

/** Removes the spaces, line ends and quotes that often surround a pasted setting. */
export function unquote(pasted: string): string {
  const text = pasted.replace(/[\u200b\ufeff]/g, '').trim();
  // The first and last quotes of a list such as `"a=1","b=2"` are not a pair.
  if (/^(["'])[^"']*\1\s*,\s*\S/.test(text)) return text;
  return /^["'`“”‘’](.*)["'`“”‘’][;,]?$/s.exec(text)?.[1]?.trim() ?? text;
}
