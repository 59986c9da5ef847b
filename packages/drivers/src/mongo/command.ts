import { toText, truncate } from '@reqsight/telemetry';
import type { Command } from '../database-call.ts';
import { MAX_STATEMENT_LENGTH, MAX_VALUE_LENGTH, MAX_VALUES } from '../limits.ts';
import type { DatabaseOptions } from '../options.ts';
import { MENTIONS_PASSWORD } from '../sql/statement.ts';

export type Document = Readonly<Record<string, unknown>>;

/** The value of these commands is a collection. That of any other may be data. */
const COLLECTION_COMMANDS = new Set(
  (
    'aggregate collMod collStats compact count create createIndexes createSearchIndexes delete ' +
    'distinct drop dropIndexes dropSearchIndex find findAndModify insert killCursors listIndexes ' +
    'mapReduce update updateSearchIndex validate'
  ).split(' '),
);
const LOGIN_COMMAND = /^(?:sasl|authenticate|copydb|(?:create|update)User)/i;

/** How many levels of field names are shown in these parts of a command. Others show one. */
const LEVELS = new Map(
  Object.entries({ documents: 0, updates: 2, deletes: 2, ops: 2, indexes: 2, explain: 2 }),
);
/** Any other key, such as an email address, is data that is used as a key. */
const FIELD_NAME = /^[\w$.[\]\x80-\uffff]{1,64}$/;
const MAX_NAME_LENGTH = 64;
const MAX_DEPTH = 16;
const MAX_VISITS = 512;
const HIDDEN = '"?"';

/** Other objects, such as an ObjectId or a Date, are single values. */
function fieldsOf(value: unknown): Document | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (value instanceof Map) return Object.fromEntries(value);
  const prototype = Object.getPrototypeOf(value);
  const isPlain = prototype === null || Object.getPrototypeOf(prototype) === null;
  return isPlain ? (value as Document) : undefined;
}

function writeValue(value: unknown): string {
  if (value === null || typeof value === 'number' || typeof value === 'boolean') {
    return JSON.stringify(value);
  }
  if (typeof value === 'string') return JSON.stringify(truncate(value, MAX_VALUE_LENGTH));
  if (value instanceof Date) return JSON.stringify(value);
  const isSimple = /^(?:ObjectId|Long|Int32|Double|Decimal128)$/i.test(Object(value)._bsontype);
  if (isSimple || value instanceof RegExp) return writeValue(String(value));
  return typeof value === 'bigint' ? toText(value) : HIDDEN;
}

/** Writes a command as JSON. The work is bounded, however large or circular the command is. */
class CommandWriter {
  private visits = 0;

  constructor(private readonly isFull: boolean) {}

  /** `levels` counts the levels of field names still to show. Below them, only operators are. */
  write(value: unknown, levels: number, depth: number): string {
    if (++this.visits > MAX_VISITS || depth > MAX_DEPTH) return HIDDEN;
    if (Array.isArray(value)) return this.writeList(value, levels, depth);
    const fields = fieldsOf(value);
    if (!fields) return this.isFull ? writeValue(value) : HIDDEN;
    const keys = Object.keys(fields);
    if (!this.isFull && levels <= 0 && !keys[0]?.startsWith('$')) return HIDDEN;
    return `{${this.writeFields(fields, keys, levels, depth).slice(1)}}`;
  }

  /** Each field has a comma before it. */
  writeFields(fields: Document, keys: readonly string[], levels: number, depth: number): string {
    let text = '';
    for (const key of keys) {
      if (this.visits > MAX_VISITS) break;
      const value = fields[key];
      if (value === undefined) continue;
      let below = key.startsWith('$') ? 1 : levels - 1;
      if (depth === 0) below = LEVELS.get(key) ?? 1;
      const name = this.isFull ? writeValue(key) : FIELD_NAME.test(key) ? `"${key}"` : HIDDEN;
      const isSecret = this.isFull && MENTIONS_PASSWORD.test(key);
      if (isSecret) this.visits++;
      text += `,${name}:${isSecret ? HIDDEN : this.write(value, below, depth + 1)}`;
    }
    return text;
  }

  private writeList(list: readonly unknown[], levels: number, depth: number): string {
    const written: string[] = [];
    for (const member of list.slice(0, MAX_VALUES)) {
      if (this.visits > MAX_VISITS) break;
      const text = this.write(member, levels, depth + 1);
      // Masked members that look alike are written once, so the text does not vary with their count.
      if (this.isFull || text !== written.at(-1)) written.push(text);
    }
    return `[${written.join(',')}]`;
  }
}

/** The first field of a command is its name. */
export function describeCommand(
  given: Document,
  statements: DatabaseOptions['statements'],
): Command {
  const command = fieldsOf(given) ?? given;
  const keys = Object.keys(command);
  const [first = ''] = keys;
  const operation = FIELD_NAME.test(first) ? first : 'command';
  const isNamed = COLLECTION_COMMANDS.has(operation) && typeof command[operation] === 'string';
  const collection = isNamed ? command[operation] : operation === 'getMore' && command.collection;
  const table = typeof collection === 'string' ? truncate(collection, MAX_NAME_LENGTH) : undefined;
  if (statements === 'none') return { operation, table };

  const writer = new CommandWriter(statements === 'full' && !LOGIN_COMMAND.test(operation));
  const head = isNamed ? `,"${operation}":${JSON.stringify(table)}` : '';
  const fields = head + writer.writeFields(command, isNamed ? keys.slice(1) : keys, 1, 0);
  return { operation, table, text: truncate(`{${fields.slice(1)}}`, MAX_STATEMENT_LENGTH) };
}
