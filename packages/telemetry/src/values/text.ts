const CUT_MARK = '…';
export const REDACTED = 'REDACTED';
/** The data model insists on a name. */
export const UNNAMED = '(unnamed)';

/** V8 keeps the whole of a string alive for as long as a slice of it lives. A copy lets it go. */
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

/** A setting without the spaces, line ends and quotes that come along when it is pasted. */
export function unquote(pasted: string): string {
  const text = pasted.replace(/[\u200b\ufeff]/g, '').trim();
  // The first and last quotes of a list such as `"a=1","b=2"` are not a pair.
  if (/^(["'])[^"']*\1\s*,\s*\S/.test(text)) return text;
  return /^["'`“”‘’](.*)["'`“”‘’][;,]?$/s.exec(text)?.[1]?.trim() ?? text;
}
