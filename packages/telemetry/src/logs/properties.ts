import type { Properties, PropertyValue } from '../items/items.ts';
import { isRecord } from '../values/option-checks.ts';
import { REDACTED } from '../values/text.ts';
import { isHeaderField, readField, toRedactedText } from '../values/values.ts';

/** Drops pino-http's `query` and `params`, which repeat URL parts that URL masking would miss. */
function withoutUrlParts(value: unknown): unknown {
  const isRequest = isRecord(value) && 'method' in value && 'url' in value;
  return isRequest ? { ...value, query: undefined, params: undefined } : value;
}

/** An object becomes JSON, without the header values that request loggers include by default. */
export function toLogProperty(key: string, value: unknown): PropertyValue {
  if (isHeaderField(key)) return REDACTED;
  if (typeof value === 'boolean' || Number.isFinite(value)) return value as boolean | number;
  return toRedactedText(withoutUrlParts(value));
}

export function toLogProperties(fields: object): Properties {
  const properties: Properties = {};
  for (const key of Object.keys(fields)) {
    const value = readField(fields, key);
    if (value !== undefined) properties[key] = toLogProperty(key, value);
  }
  return properties;
}
