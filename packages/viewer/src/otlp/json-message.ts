// https://opentelemetry.io/docs/specs/otlp/#json-protobuf-encoding
import { isUtf8 } from 'node:buffer';
import type { Field } from '@reqsight/otlp';
import { isRecord } from '@reqsight/telemetry';
import type { Fields } from '../envelopes/values.ts';
import { HttpError } from '../http-error.ts';
import { MAX_NESTING, MAX_OTLP_FIELDS } from '../limits.ts';
import { type Message, tooDeep, tooManyFields } from './message.ts';

/** Each level of a value takes up to four levels of JSON, and the request around it under 20. */
const MAX_JSON_DEPTH = 4 * MAX_NESTING + 20;
const INTEGER = /^-?\d{1,20}$/;
const NOT_FINITE = /^(?:NaN|-?Infinity)$/;

function malformed(cause: string): HttpError {
  return new HttpError(400, `The body is not OTLP in JSON: ${cause}.`);
}

function wrongType({ name }: Field, expected: string): never {
  throw malformed(`the field '${name}' must be ${expected}`);
}

const snakeCaseNames = new Map<string, string>();

function snakeCase(name: string): string {
  const known = snakeCaseNames.get(name) ?? name.replace(/[A-Z]/g, '_$&').toLowerCase();
  snakeCaseNames.set(name, known);
  return known;
}

class JsonMessage implements Message {
  constructor(private readonly fields: Fields) {}

  child(field: Field): Message | undefined {
    const value = this.find(field);
    if (value === undefined) return undefined;
    return isRecord(value) ? new JsonMessage(value) : wrongType(field, 'an object');
  }

  *children(field: Field): Iterable<Message> {
    const list = this.find(field) ?? [];
    if (!Array.isArray(list) || !list.every(isRecord)) wrongType(field, 'a list of objects');
    for (const member of list) yield new JsonMessage(member);
  }

  text(field: Field): string | undefined {
    const value = this.find(field);
    return value === undefined || typeof value === 'string' ? value : wrongType(field, 'text');
  }

  id(field: Field): string | undefined {
    return this.text(field)?.toLowerCase();
  }

  base64(field: Field): string | undefined {
    return this.text(field);
  }

  boolean(field: Field): boolean | undefined {
    const value = this.find(field);
    if (value === undefined || typeof value === 'boolean') return value;
    return wrongType(field, 'true or false');
  }

  integer(field: Field): bigint | undefined {
    const value = this.find(field);
    if (value === undefined) return undefined;
    const isInteger = typeof value === 'string' ? INTEGER.test(value) : Number.isInteger(value);
    const integer = isInteger ? BigInt(value as string | number) : undefined;
    const fits = integer !== undefined && integer >= -(2n ** 63n) && integer < 2n ** 64n;
    return fits ? integer : wrongType(field, 'a whole number of up to 64 bits');
  }

  double(field: Field): number | undefined {
    const value = this.find(field);
    if (value === undefined || typeof value === 'number') return value;
    const text = typeof value === 'string' ? value.trim() : '';
    const isNumber = text !== '' && (Number.isFinite(Number(text)) || NOT_FINITE.test(text));
    return isNumber ? Number(text) : wrongType(field, 'a number');
  }

  /** The specification has only lowerCamelCase, but ignoring the other form would lose data. */
  private find({ name }: Field): unknown {
    return this.fields[name] ?? this.fields[snakeCase(name)] ?? undefined;
  }
}

/** Refuses what would take `JSON.parse` too much time or memory. */
function checkSize(text: string): void {
  let depth = 0;
  let count = 0;
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') {
      for (at++; at < text.length && text[at] !== '"'; at++) if (text[at] === '\\') at++;
    } else if (character === '}' || character === ']') depth--;
    else if (character === '{' || character === '[' || character === ',') {
      if (character !== ',' && ++depth > MAX_JSON_DEPTH) throw tooDeep();
      if (++count > MAX_OTLP_FIELDS) throw tooManyFields();
    }
  }
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw malformed('it is not valid JSON, or is cut short. Send one whole object in each request');
  }
}

export function readJson(bytes: Buffer): Message {
  if (!isUtf8(bytes)) {
    throw malformed('it is not UTF-8 text. Check its Content-Type and Content-Encoding');
  }
  // This also removes a byte-order mark.
  const text = bytes.toString().trimStart();
  checkSize(text);
  const request = parse(text);
  if (!isRecord(request)) throw malformed('it must be an object');
  return new JsonMessage(request);
}
