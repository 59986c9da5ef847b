// Reads the values of an envelope, any of which may be missing or of the wrong type.
import { isRecord } from '@reqsight/telemetry';

export type Fields = Record<string, unknown>;

const DURATION = /^(?:(\d{1,3})\.)?(\d{1,2}):(\d{1,2}):(\d{1,2}(?:\.\d+)?)$/;
const TIME = /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(\.\d+)?(Z|[+-]\d\d:?\d\d)?$/i;
const WRAPPED_SPAN_ID = /^\|[\da-f]{32}\.([\da-f]{16})\.?$/;

export function fieldsOf(value: unknown): Fields {
  return isRecord(value) ? value : {};
}

export function listOfFields(value: unknown): Fields[] {
  return Array.isArray(value) ? value.map(fieldsOf) : [];
}

export function partsOf(envelope: Fields): { baseType: string; data: Fields; tags: Fields } {
  const { baseType, baseData } = fieldsOf(envelope.data);
  return {
    baseType: textOf(baseType) ?? '',
    data: fieldsOf(baseData),
    tags: fieldsOf(envelope.tags),
  };
}

/** Empty text counts as missing. */
export function textOf(value: unknown): string | undefined {
  if (value == null || value === '') return undefined;
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}

export function textsOf(value: unknown): Record<string, string> {
  const pairs = Object.entries(fieldsOf(value));
  return Object.fromEntries(pairs.map(([key, member]) => [key, textOf(member) ?? '']));
}

export function numberOf(value: unknown): number | undefined {
  return Number.isFinite(value) ? (value as number) : undefined;
}

/** Converts `[d.]hh:mm:ss.fffffff`, or another `format` with those four groups, to milliseconds. */
export function durationOf(value: unknown, format = DURATION): number | undefined {
  const match = typeof value === 'string' && format.exec(value);
  if (!match) return undefined;
  const [days = 0, hours = 0, minutes = 0, seconds = 0] = match.slice(1).map((n) => Number(n ?? 0));
  return Math.round((((days * 24 + hours) * 60 + minutes) * 60 + seconds) * 1e7) / 1e4;
}

/** Keeps the fraction of a millisecond, which `Date.parse` drops. No zone means UTC. */
export function timeOf(value: unknown): number | undefined {
  const [, seconds, fraction = 0, zone = 'Z'] =
    (typeof value === 'string' && TIME.exec(value)) || [];
  return numberOf(Date.parse(`${seconds}${zone}`) + Number(fraction) * 1000);
}

/** The Node.js 2.x and browser SDKs write a span id as `|<trace>.<span>.`, and others bare. */
export function spanIdOf(value: unknown): string | undefined {
  const id = textOf(value);
  return id && (WRAPPED_SPAN_ID.exec(id)?.[1] ?? id);
}
