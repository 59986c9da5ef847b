/**
 * Anything that carries trace headers: HTTP or message headers in any letter case, with strings,
 * Buffers or lists of them as values; a `Headers` or `Map`; or an environment with `TRACEPARENT`.
 */
export type HeaderBag = Iterable<readonly [string, unknown]> | object;

/** Lowercase names, with repeated headers joined by commas, as Node.js presents them. */
export type NodeHeaders = Readonly<Record<string, string | string[] | undefined>>;

const TRACE_HEADERS = new Set([
  'traceparent',
  'tracestate',
  'baggage',
  'request-id',
  'correlation-context',
]);

function headerText(value: unknown): string | undefined {
  if (typeof value === 'string') return value;
  if (ArrayBuffer.isView(value)) {
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('latin1');
  }
  return Array.isArray(value) ? value.map(headerText).join(',') : undefined;
}

export function pickTraceHeaders(
  bag: HeaderBag,
  names: ReadonlySet<string> = TRACE_HEADERS,
): NodeHeaders {
  const headers: Record<string, string> = {};
  const entries = Symbol.iterator in bag ? bag : Object.entries(bag);
  for (const [key, value] of entries) {
    const name = String(key).toLowerCase().replaceAll('_', '-');
    const text = names.has(name) ? headerText(value) : undefined;
    if (text !== undefined) headers[name] = name in headers ? `${headers[name]},${text}` : text;
  }
  return headers;
}
