import { activeContext, readField, TextCache, toText, truncate } from '@reqsight/telemetry';
import {
  type Command,
  callName,
  type Database,
  DatabaseCall,
  type DatabaseSystem,
} from '../database-call.ts';
import { MAX_STATEMENT_LENGTH, MAX_VALUE_LENGTH, MAX_VALUES } from '../limits.ts';
import { type Dialect, MAX_MASKED_LENGTH, maskSql } from './mask.ts';
import { summarize } from './summary.ts';
import { summarizeTsql } from './tsql-summary.ts';

export interface SqlDatabase extends Database {
  readonly system: DatabaseSystem & { readonly name: Dialect };
}

export const MENTIONS_PASSWORD = /passw|pwd|identified|secret/i;

/** Masked statements are cached, because an app sends the same few again and again. */
const remembered: Record<Dialect, TextCache<Command>> = {
  postgresql: new TextCache(),
  mysql: new TextCache(),
  'microsoft.sql_server': new TextCache(),
};

function maskedCommand(sql: string, dialect: Dialect): Command {
  let command = remembered[dialect].get(sql);
  if (command === undefined) {
    // One huge name can overshoot the masker's limit.
    const masked = truncate(maskSql(sql, dialect), MAX_MASKED_LENGTH);
    const { operation, table } =
      dialect === 'microsoft.sql_server' ? summarizeTsql(masked) : summarize(masked);
    const text = truncate(masked, MAX_STATEMENT_LENGTH);
    command = { operation, table, text, name: callName(operation, table) };
    remembered[dialect].set(sql, command);
  }
  return command;
}

function recordParameters({ item }: DatabaseCall, values: unknown): void {
  const isCollection = typeof values === 'object' && values !== null && !ArrayBuffer.isView(values);
  const parameters: object = isCollection ? values : [values];
  for (const key of Object.keys(parameters).slice(0, MAX_VALUES)) {
    if (MENTIONS_PASSWORD.test(key)) continue;
    const text = toText(readField(parameters, key));
    // mysql2 expands an object into columns and values, so it may contain a password column.
    if (text.startsWith('{') && MENTIONS_PASSWORD.test(text)) continue;
    item.properties[`db.query.parameter.${key}`] = truncate(text, MAX_VALUE_LENGTH);
  }
}

export interface Statement {
  /** Whatever the app gave as the SQL. The driver is left to refuse what is not text. */
  readonly sql: unknown;
  readonly values?: unknown;
  /** In place of `values`, if they take work to read and are not to be recorded. */
  readonly readValues?: () => unknown;
  /** The operation name to record instead of the statement's own verb. */
  readonly operation?: string;
}

/** `checkout` is the wait for a connection that came first, which then becomes this call. */
export function startStatement(
  database: SqlDatabase,
  statement: Statement,
  checkout?: DatabaseCall,
): DatabaseCall {
  const sql = typeof statement.sql === 'string' ? statement.sql : '';
  const { statements } = database.options;
  const masked = maskedCommand(sql, database.system.name);
  const isFull = statements === 'full' && !MENTIONS_PASSWORD.test(sql);
  let text = statements === 'none' ? undefined : masked.text;
  if (isFull) text = truncate(sql, MAX_STATEMENT_LENGTH);
  const { operation = masked.operation } = statement;
  const isUsual = text === masked.text && operation === masked.operation;
  const command = isUsual ? masked : { operation, table: masked.table, text };
  checkout?.describe(command);
  const call = checkout ?? new DatabaseCall(database, command, activeContext());
  call.probe?.noteInput(sql, statement.values ?? statement.readValues?.());
  if (isFull && statement.values != null) recordParameters(call, statement.values);
  return call;
}
