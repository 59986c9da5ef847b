import type { Properties } from '../items/items.ts';
import { isRecord } from '../values/option-checks.ts';
import { REDACTED } from '../values/text.ts';
import { isHeaderField, readField, toRedactedText } from '../values/values.ts';

/** Drops pino-http's `query` and `params`, which repeat URL parts that URL masking would miss. */
function withoutUrlParts(value: unknown): unknown {
  const isRequest = isRecord(value) && 'method' in value && 'url' in value;
  return isRequest ? { ...value, query: undefined, params: undefined } : value;
}

/** Objects become JSON, without the header values that request loggers include by default. */
export function toLogProperties(fields: object): Properties {
  const properties: Properties = {};
  for (const key of Object.keys(fields)) {
    const value = readField(fields, key);
    if (value === undefined) continue;
    if (isHeaderField(key)) properties[key] = REDACTED;
    else if (typeof value === 'boolean' || Number.isFinite(value))
      properties[key] = value as boolean | number;
    else properties[key] = toRedactedText(withoutUrlParts(value));
  }
  return properties;
}
