import { createHash, randomBytes } from 'node:crypto';
import { inspect, types } from 'node:util';
import type { CallEvidence } from '../types.ts';

const MAX_LENGTH = 65_536;
const MAX_DEPTH = 16;
/** It never leaves the process, so nobody can test a guess at a value against a fingerprint. */
const SALT = randomBytes(16);
const VALUE = String.raw`([$@:]?\w+|\?|'[^']{0,100}')`;
/** A limit, an offset or a bound of a range, with its values. Any other `?` is matched to count it. */
const PAGING = new RegExp(
  String.raw`(?:\b(?:LIMIT|OFFSET|NEXT|BETWEEN)\s+|(?<![<>-])[<>]=?\s*)${VALUE}(?:(?:\s*,\s*|\s+AND\s+)(?=[\d$@:?'])${VALUE})?|\?`,
  'gi',
);
const PAGING_FIELD = /^(?:\$?skip|\$?limit|\$[gl]te?)$/;
/** MongoDB's driver adds these to a command. */
const SESSION_FIELD = /^(?:lsid|txnNumber|\$clusterTime|maxTimeMS|startTransaction|readConcern)$/;

/** Writes values as text that is equal only for equal values. It runs no getter of the app. */
class ValueWriter {
  text = '';
  /** The same without limits, offsets and ranges. */
  filterText = '';
  hasList = false;
  /** False if a value was too large, or of a class that may hide its state. */
  isComplete = true;

  constructor(private readonly isCommand: boolean) {}

  add(text: string, isPaging: boolean): void {
    this.text += text;
    if (!isPaging) this.filterText += text;
    if (this.text.length > MAX_LENGTH) this.isComplete = false;
  }

  write(value: unknown, isPaging: boolean, depth: number, key = ''): void {
    const isKeys = this.isCommand ? key === '$in' : depth > 0;
    if (isKeys && Array.isArray(value) && value.length > 1) this.hasList = true;
    const text = leafText(value);
    if (text !== undefined) this.add(`${typeof value}${text.length}:${text}`, isPaging);
    else if (depth < MAX_DEPTH && isContainer(value)) this.writeMembers(value, isPaging, depth);
    else this.isComplete = false;
  }

  private writeMembers(container: object, isPaging: boolean, depth: number): void {
    this.add('{', isPaging);
    for (const [key, member] of membersOf(container)) {
      if (!this.isComplete) return;
      const name = String(key);
      if (this.isCommand && depth === 0 && SESSION_FIELD.test(name)) continue;
      const isLeftOut = isPaging || (this.isCommand && PAGING_FIELD.test(name));
      this.add(`${name}=`, isLeftOut);
      this.write(member, isLeftOut, depth + 1, name);
    }
    this.add('}', isPaging);
  }
}

function leafText(value: unknown): string | undefined {
  if (typeof value === 'function') return undefined;
  if (typeof value !== 'object' || value === null) return String(value).slice(0, MAX_LENGTH + 1);
  if (types.isDate(value)) return String(value.getTime());
  if (types.isRegExp(value)) return String(value);
  if (Buffer.isBuffer(value)) return value.toString('latin1', 0, MAX_LENGTH + 1);
  if (!('_bsontype' in value)) return undefined;
  const text = inspect(value);
  return text.includes('...') ? undefined : text;
}

function isContainer(value: unknown): value is object {
  if (Array.isArray(value) || types.isMap(value)) return true;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function* membersOf(container: object): Iterable<readonly [unknown, unknown]> {
  if (Array.isArray(container) || types.isMap(container)) return yield* container.entries();
  for (const key of Object.keys(container)) {
    const { value, get } = Object.getOwnPropertyDescriptor(container, key) ?? {};
    yield [key, get ?? value];
  }
}

/** Writes a statement, and returns the keys of the values that choose a page or a range. */
function writeStatement(writer: ValueWriter, statement: string): Set<string> {
  const keys = new Set<string>();
  let position = 0;
  writer.add(statement, true);
  if (!writer.isComplete) return keys;
  writer.filterText = statement.replace(PAGING, (clause, first?: string, second?: string) => {
    if (first === undefined) position++;
    for (const token of [first, second]) {
      if (token === '?') keys.add(String(position++));
      else if (token?.[0] === '$') keys.add(String(Number(token.slice(1)) - 1));
      else if (token && /^[@:]/.test(token)) keys.add(token.slice(1));
    }
    return first === undefined ? clause : '';
  });
  return keys;
}

const hash = (text: string): string =>
  createHash('sha256').update(SALT).update(text).digest('base64url').slice(0, 11);

/** `input` is a statement, a URL or a MongoDB command. */
export function fingerprintOf(input: unknown, values: unknown): CallEvidence {
  const writer = new ValueWriter(typeof input !== 'string');
  if (typeof input !== 'string') writer.write(input, false, 0);
  else {
    const pagingKeys = writeStatement(writer, input);
    const hasKeys = typeof values === 'object' && values !== null && isContainer(values);
    for (const [key, value] of membersOf(hasKeys ? values : [values])) {
      if (!writer.isComplete) break;
      writer.add(`\n${key}=`, pagingKeys.has(String(key)));
      writer.write(value, pagingKeys.has(String(key)), 1);
    }
  }
  if (!writer.isComplete) return { isBatch: writer.hasList || undefined };
  const { text, filterText, hasList } = writer;
  const fingerprint = hash(text);
  const filterFingerprint = filterText === text ? undefined : hash(filterText);
  return { fingerprint, filterFingerprint, isBatch: hasList };
}
