// Reads the attributes, ids and times that all signals have.
import { ANY_VALUE, type Field, KEY_VALUE, VALUES } from '@reqsight/otlp';
import { assignProperties, type Properties } from '@reqsight/telemetry';
import { MAX_NESTING } from '../limits.ts';
import { type Message, tooDeep } from './message.ts';

const MAX_ATTRIBUTES = 1000;
const TRACE_ID = /^(?!0+$)[\da-f]{32}$/;
const SPAN_ID = /^(?!0+$)[\da-f]{16}$/;

function mapOf(message: Message, field: Field, depth: number): Map<string, unknown> {
  const map = new Map<string, unknown>();
  for (const pair of message.children(field)) {
    const value = anyValueOf(pair.child(KEY_VALUE.value), depth);
    if (value !== undefined) map.set(pair.text(KEY_VALUE.key) ?? '', value);
  }
  return map;
}

function anyValueOf(value: Message | undefined, depth: number): unknown {
  if (value === undefined) return undefined;
  const plain =
    value.text(ANY_VALUE.text) ??
    value.boolean(ANY_VALUE.boolean) ??
    value.double(ANY_VALUE.double) ??
    value.base64(ANY_VALUE.bytes);
  if (plain !== undefined) return plain;
  const integer = value.integer(ANY_VALUE.integer);
  if (integer !== undefined) {
    return Number.isSafeInteger(Number(integer)) ? Number(integer) : String(integer);
  }
  const list = value.child(ANY_VALUE.list);
  const map = value.child(ANY_VALUE.map);
  if ((list || map) && depth >= MAX_NESTING) throw tooDeep();
  const nested = list
    ? Array.from(list.children(VALUES), (member) => anyValueOf(member, depth + 1))
    : map && Object.fromEntries(mapOf(map, VALUES, depth + 1));
  return depth === 0 ? JSON.stringify(nested) : nested;
}

/** A list or a map becomes JSON. */
export function textOfValue(value: Message | undefined): string {
  return String(anyValueOf(value, 0) ?? '');
}

export function attributesOf(message: Message | undefined, field: Field): Properties {
  const map = message && mapOf(message, field, 0);
  const leftOut = (map?.size ?? 0) - MAX_ATTRIBUTES;
  const kept =
    map && leftOut > 0
      ? new Map([...map].slice(0, MAX_ATTRIBUTES)).set('fieldsLeftOut', leftOut)
      : map;
  const attributes = assignProperties({}, kept);
  // A long text loses its end there, and the end of a stack trace can be the part that matters.
  const stack = map?.get('exception.stacktrace');
  if (typeof stack === 'string') attributes['exception.stacktrace'] = stack;
  return attributes;
}

/** Removes an attribute and returns it. */
export function take(attributes: Properties, key: string): string | undefined {
  const value = attributes[key];
  delete attributes[key];
  return value === undefined ? undefined : String(value);
}

export function traceIdOf(message: Message, field: Field): string | undefined {
  return TRACE_ID.exec(message.id(field) ?? '')?.[0];
}

export function spanIdOf(message: Message, field: Field): string | undefined {
  return SPAN_ID.exec(message.id(field) ?? '')?.[0];
}

/** Returns milliseconds since 1970, to the microsecond. Zero means that the time is not known. */
export function timeOf(message: Message, field: Field): number | undefined {
  const nanoseconds = message.integer(field) ?? 0n;
  return nanoseconds > 0n ? Number(nanoseconds / 1000n) / 1000 : undefined;
}

/** reqsight's own output states the percentage of such items that it keeps. */
export function takeSampleRate(attributes: Properties): number {
  const rate = Number(take(attributes, 'reqsight.sample_rate'));
  return rate > 0 && rate < 100 ? rate : 100;
}
