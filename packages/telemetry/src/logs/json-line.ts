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
