// Builds JSON as strings, for the nested parts of the rarer kinds of item.
import { truncate } from '@reqsight/telemetry';

export function quote(value: string, maxLength: number): string {
  return JSON.stringify(truncate(String(value), maxLength));
}

/** `prefix` is the comma and the key. A missing value gives an empty string. */
export function optional(prefix: string, value: string | undefined, maxLength: number): string {
  return value == null || value === '' ? '' : prefix + quote(value, maxLength);
}

export function optionalNumber(prefix: string, value: number | undefined): string {
  return Number.isFinite(value) ? prefix + value : '';
}
