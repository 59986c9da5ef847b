// Random bytes are pooled, so one system call serves about 600 requests.
const pool = Buffer.allocUnsafeSlow(16_384);
/** Each id keeps the text that it was cut from alive, so only this much becomes text at once. */
const BYTES_AS_TEXT = 128;
let poolUsed = pool.length;
let hex = '';
let used = 0;

function takeFromPool(): string {
  if (poolUsed === pool.length) {
    process.getBuiltinModule('node:crypto').randomFillSync(pool);
    poolUsed = 0;
  }
  poolUsed += BYTES_AS_TEXT;
  return pool.toString('hex', poolUsed - BYTES_AS_TEXT, poolUsed);
}

export function randomHex(length: number): string {
  if (used + length > hex.length) {
    hex = takeFromPool();
    used = 0;
  }
  used += length;
  return hex.slice(used - length, used);
}

/** Returns a new trace id: 16 random bytes as 32 lowercase hex digits. */
export function newTraceId(): string {
  return randomHex(32);
}

/** Returns a new span id: 8 random bytes as 16 lowercase hex digits. */
export function newSpanId(): string {
  return randomHex(16);
}

const HEX_OR_GUID = /^(?:[\da-f]{32}|[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})$/i;
const ZERO_TRACE_ID = '0'.repeat(32);

/** Converts 32 hex digits or a GUID to a trace id. Other text, or all zeros, gives `undefined`. */
export function toTraceId(text: string): string | undefined {
  const bare = text.startsWith('{') && text.endsWith('}') ? text.slice(1, -1) : text;
  if (!HEX_OR_GUID.test(bare)) return undefined;
  const traceId = bare.replaceAll('-', '').toLowerCase();
  return traceId === ZERO_TRACE_ID ? undefined : traceId;
}
