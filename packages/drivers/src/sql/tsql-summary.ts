import type { Command } from '../database-call.ts';
import { summarize } from './summary.ts';

/** A name in quotes or brackets, a temporary table, or a variable. */
const SPECIAL_NAME = /"[^"]*"|\[((?:[^\]]|\]\])*)\]?|([@#][\w$@#\x80-\uffff]*)/g;

/** Each rewrites a form of T-SQL as the standard SQL that names the same table. */
const REWRITES: readonly (readonly [RegExp, string])[] = [
  [/^(?:; ?|SET (?:NOCOUNT|XACT_ABORT|IDENTITY_INSERT \S+) O(?:N|FF)\b;? ?)+/i, ''],
  [/^(INSERT|UPDATE|DELETE|MERGE) TOP ?\([^()]*\)(?: PERCENT)?/i, '$1'],
  [/^DELETE (?!FROM\b|\S+ FROM\b)/i, 'DELETE FROM '],
  [/^INSERT BULK /i, 'INSERT '],
  [/^EXEC(?:UTE)?\b(?: "@[^"]*" ?=)?/i, 'CALL'],
  [/\.\./g, '.'],
];

/** As `summarize`, for masked T-SQL. A procedure takes the place of the table. */
export function summarizeTsql(masked: string): Command {
  const quoted = masked.replace(SPECIAL_NAME, (whole, bracketed?: string, marked?: string) => {
    const name = bracketed?.replaceAll(']]', ']').replaceAll('"', '') ?? marked;
    return name === undefined ? whole : `"${name}"`;
  });
  const summary = summarize(REWRITES.reduce((sql, [form, as]) => sql.replace(form, as), quoted));
  return summary.operation === 'CALL' ? { ...summary, operation: 'EXECUTE' } : summary;
}
