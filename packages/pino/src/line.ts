import {
  isHeaderField,
  isRecord,
  type Properties,
  REDACTED,
  toRedactedText,
} from '@reqsight/telemetry';

export type LineFields = Record<string, unknown>;

const MAY_HOLD_UNSAFE_NUMBER = /[:,[]\s*-?(?:\d{16}|NaN|Infinity)/;
/** The closing quote is optional, so that a line that is cut short is scanned only once. */
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"?|-?(?:\d[\d.eE+-]*|NaN|Infinity)/g;

/** A 64-bit id would lose its last digits as a number, and Python writes a bare `NaN`. */
function quoteIfUnsafe(token: string): string {
  const isUnsafe = /^-?\w+$/.test(token) && !Number.isSafeInteger(Number(token));
  return isUnsafe ? `"${token}"` : token;
}

/** The fields of a JSON log line, or `undefined` if the line is anything else. */
export function parseLine(line: string): LineFields | undefined {
  if (!/^\s*\{/.test(line)) return undefined;
  try {
    const isPlain = !MAY_HOLD_UNSAFE_NUMBER.test(line);
    return JSON.parse(isPlain ? line : line.replace(STRING_OR_NUMBER, quoteIfUnsafe));
  } catch {
    return undefined;
  }
}

/** Drops pino-http's `query` and `params`, which repeat URL parts that URL masking would miss. */
function withoutUrlParts(value: unknown): unknown {
  const isRequest = isRecord(value) && 'method' in value && 'url' in value;
  return isRequest ? { ...value, query: undefined, params: undefined } : value;
}

/** Objects become JSON, without the header values that request loggers include by default. */
export function toProperties(fields: LineFields): Properties {
  const properties: Properties = {};
  for (const key in fields) {
    const value = fields[key];
    if (value === undefined) continue;
    if (isHeaderField(key)) properties[key] = REDACTED;
    else if (typeof value === 'number' || typeof value === 'boolean') properties[key] = value;
    else properties[key] = toRedactedText(withoutUrlParts(value));
  }
  return properties;
}
