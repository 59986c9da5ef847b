import { REDACTED } from '../values/text.ts';
import { findFields, JSON_FIELDS } from './fields.ts';
import { redact, type SecretSpan } from './spans.ts';

/** What stands before and after the value in the messages of MongoDB and of SQL Server. */
const FORMS = [
  [' dup key: { ', ' }'],
  ['The duplicate key value is (', ').'],
] as const;

/** A MongoDB error that is logged as JSON repeats the value, or the document, in these fields. */
const ERROR_FIELDS = { isSecret: (name: string): boolean => name === 'keyValue' || name === 'op' };

/**
 * Hides the stored value that a duplicate-key error quotes. The server does not escape it, so all
 * is hidden up to the last place where it could end.
 */
export function hideDuplicateKey(text: string): string {
  if (!text.includes('key')) return text;
  const hidden = FORMS.reduce((shown, [opening, closing]) => {
    const found = shown.indexOf(opening);
    if (found < 0) return shown;
    const start = found + opening.length;
    const end = shown.lastIndexOf(closing);
    return shown.slice(0, start) + REDACTED + (end < start ? '' : shown.slice(end));
  }, text);
  if (hidden === text && !text.includes('"keyPattern')) return text;
  const spans: SecretSpan[] = [];
  findFields(hidden, JSON_FIELDS, ERROR_FIELDS, spans);
  return redact(hidden, spans);
}
