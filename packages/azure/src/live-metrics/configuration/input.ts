// Reads the parts of a configuration, which comes from the network and may hold anything.
import { isRecord, toText, truncate } from '@reqsight/telemetry';

const MAX_TEXT_LENGTH = 1024;

/** A part of the configuration cannot be used. The message is shown in the portal. */
export class InvalidEntry extends Error {}

export function quoted(value: unknown): string {
  return JSON.stringify(truncate(toText(value), 100));
}

export function memberOf(entry: unknown, key: string): unknown {
  return isRecord(entry) ? entry[key] : undefined;
}

export function textOf(entry: unknown, key: string): string {
  const value = memberOf(entry, key);
  if (typeof value !== 'string' || value === '') throw new InvalidEntry(`${key} has no text.`);
  if (value.length <= MAX_TEXT_LENGTH) return value;
  throw new InvalidEntry(`${key} is longer than ${MAX_TEXT_LENGTH} characters.`);
}

export function listOf(entry: unknown, key: string): unknown[] {
  const value = memberOf(entry, key) ?? [];
  if (Array.isArray(value)) return value;
  throw new InvalidEntry(`${key} is not a list.`);
}

/** Unlike `Number()`, this does not read blank text as 0. */
export function parseNumber(text: string): number {
  return text.trim() === '' ? Number.NaN : Number(text);
}
