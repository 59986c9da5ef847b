// Turns whatever users hand over into plain values. Nothing here throws.
import { types } from 'node:util';
import type { PropertyValue } from '../items/items.ts';
import { REDACTED, truncate } from './text.ts';

export const MAX_TEXT_LENGTH = 32_768;
const MAX_DEPTH = 10;
export const UNREADABLE = '[unreadable]';
/** Where HTTP clients, servers and their serializers keep header values. */
const HEADER_FIELD =
  /^(?:(?:raw)?headers|_header|(?:proxy-)?authorization|(?:set-)?cookies?|x-api-key)$/i;

export function isHeaderField(name: string): boolean {
  return HEADER_FIELD.test(name);
}

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

export function isError(value: unknown): value is Error {
  // `instanceof` alone misses errors from another realm, such as Node.js's own under Jest.
  try {
    return types.isNativeError(value) || value instanceof Error;
  } catch {
    return false;
  }
}

export function hasField(value: unknown, key: PropertyKey): boolean {
  try {
    return isObject(value) && key in value;
  } catch {
    return false;
  }
}

export function readField(object: object, key: PropertyKey): unknown {
  try {
    return Reflect.get(object, key);
  } catch {
    return UNREADABLE;
  }
}

/** Unlike `instanceof Promise`, this also knows other realms' and other libraries' promises. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return isObject(value) && typeof readField(value, 'then') === 'function';
}

/** Replaces an object that JSON would show as empty, or in too much detail, with a plain value. */
function simplify(value: object): unknown {
  // Skip an error's fields and toJSON(), because HTTP clients put request headers there.
  if (isError(value)) return `${value.name}: ${value.message}`;
  if (ArrayBuffer.isView(value)) return `[${value.byteLength} bytes]`;
  if (types.isMap(value)) return Object.fromEntries(value);
  if (types.isSet(value)) return [...value];
  if (types.isRegExp(value)) return String(value);
  return 'toJSON' in value && typeof value.toJSON === 'function' ? value.toJSON() : value;
}

/**
 * Reduces an error's copy, made by a logger or `toJSON()`, to its type and message. The copy
 * carries every field that was attached to the error.
 */
function summarizeErrorCopy(value: unknown): unknown {
  if (!isObject(value)) return value;
  const read = (key: string): unknown => readField(value, key);
  const isCopy = typeof read('stack') === 'string' && typeof read('message') === 'string';
  return isCopy ? `${read('type') ?? read('name') ?? 'Error'}: ${read('message')}` : value;
}

/** Writes JSON until `budget` runs out, which limits the cost of a huge object. */
class BoundedJson {
  private budget = MAX_TEXT_LENGTH;
  private readonly ancestors: object[] = [];

  constructor(private readonly isRedacted: boolean) {}

  write(input: unknown): string {
    try {
      if (typeof input !== 'object' || input === null) return this.leaf(input);
      if (this.ancestors.includes(input)) return this.leaf('[circular]');
      if (this.ancestors.length === MAX_DEPTH) return this.leaf('[too deep]');
      const value = this.isRedacted ? summarizeErrorCopy(simplify(input)) : simplify(input);
      return typeof value === 'object' && value ? this.members(input, value) : this.leaf(value);
    } catch {
      return this.leaf(UNREADABLE);
    }
  }

  private leaf(value: unknown): string {
    const isLiteral = value == null || typeof value === 'boolean' || Number.isFinite(value);
    const json = isLiteral ? String(value ?? null) : JSON.stringify(toText(value));
    this.budget -= json.length + 1;
    return json;
  }

  private members(original: object, value: object): string {
    const isArray = Array.isArray(value);
    const keys = isArray ? value.keys() : Object.keys(value);
    const parts: string[] = [];
    this.budget -= 2;
    this.ancestors.push(original);
    for (const key of keys) {
      if (this.budget < 0) {
        parts.push('…');
        break;
      }
      const isHidden = this.isRedacted && !isArray && isHeaderField(String(key));
      const member = isHidden ? REDACTED : readField(value, key);
      if (isArray) parts.push(this.write(member));
      else if (member !== undefined) parts.push(`${this.leaf(key)}:${this.write(member)}`);
    }
    this.ancestors.pop();
    return isArray ? `[${parts.join(',')}]` : `{${parts.join(',')}}`;
  }
}

function write(value: unknown, isRedacted: boolean): string {
  if (typeof value === 'string') return truncate(value, MAX_TEXT_LENGTH);
  if (typeof value === 'function') return '[function]';
  if (typeof value !== 'object' || value === null) return String(value);
  const json = new BoundedJson(isRedacted).write(value);
  return truncate(json.startsWith('"') ? JSON.parse(json) : json, MAX_TEXT_LENGTH);
}

/** Readable text for any value: a string as it is, an object as JSON. */
export function toText(value: unknown): string {
  return write(value, false);
}

/**
 * Like `toText`, but hides header values. It is for thrown or logged values, which the app did not
 * prepare for telemetry.
 */
export function toRedactedText(value: unknown): string {
  return write(value, true);
}

export function toOptionalText(value: unknown): string | undefined {
  return value == null ? undefined : toText(value);
}

export function toPropertyValue(value: unknown): PropertyValue {
  if (typeof value === 'boolean' || Number.isFinite(value)) return value as boolean | number;
  return toText(value);
}
