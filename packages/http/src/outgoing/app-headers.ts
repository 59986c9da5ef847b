import { B3_MULTI_HEADERS } from '@reqsight/correlation';

/** The trace headers that the caller set itself, under lowercase names. */
export type AppHeaders = Record<string, string>;

export const PROPAGATED_HEADERS = [
  'traceparent',
  'tracestate',
  'baggage',
  'request-id',
  'request-context',
  'correlation-context',
];
const TRACE_HEADERS = [...PROPAGATED_HEADERS, 'b3', ...B3_MULTI_HEADERS];
const TRACE_HEADER = new RegExp(`^(?:${TRACE_HEADERS.join('|')})$`, 'i');

function note(own: AppHeaders | undefined, name: unknown, value: unknown): AppHeaders | undefined {
  if (typeof name !== 'string' || !TRACE_HEADER.test(name)) return own;
  return { ...own, [name.toLowerCase()]: String(value) };
}

/**
 * The trace headers that the app set, or `undefined` if there are none. Accepts every form in which
 * Node.js and undici store headers.
 */
export function appHeadersIn(headers: unknown): AppHeaders | undefined {
  let own: AppHeaders | undefined;
  if (typeof headers === 'string') {
    // undici 5 keeps the lines as they will be sent.
    for (const line of headers.split('\r\n')) {
      const colon = line.indexOf(': ');
      own = note(own, line.slice(0, colon), line.slice(colon + 2));
    }
  } else if (!Array.isArray(headers)) {
    // Node.js keeps `[name, value]` under each lowercase name.
    const entries = headers as Record<string, [string, unknown]> | null;
    for (const name in entries) own = note(own, name, entries[name]?.[1]);
  } else if (Array.isArray(headers[0])) {
    for (const pair of headers) own = note(own, pair?.[0], pair?.[1]);
  } else {
    for (let at = 0; at < headers.length; at += 2) own = note(own, headers[at], headers[at + 1]);
  }
  return own;
}

/** A copy without these lowercase names, in a form that the same library takes. */
export function withoutHeaders(headers: unknown, names: readonly string[]): unknown {
  if (names.length === 0) return headers;
  const stays = (name: unknown): boolean => !names.includes(String(name).toLowerCase());
  if (typeof headers === 'string') {
    const lines = headers.split('\r\n');
    return lines.filter((line) => stays(line.split(':', 1)[0])).join('\r\n');
  }
  const list: unknown[] = Object.values(headers as object);
  if (Array.isArray(list[0])) return list.filter((pair) => stays((pair as unknown[])[0]));
  return list.filter((_, at) => stays(list[at - (at % 2)]));
}

/** Reads one header from a list of alternating names and values, which may be Buffers. */
export function rawHeader(headers: readonly unknown[], name: string): string | undefined {
  for (let at = 0; at < headers.length; at += 2) {
    const candidate = headers[at] as string | Buffer | undefined;
    if (candidate?.length === name.length && String(candidate).toLowerCase() === name) {
      return String(headers[at + 1]);
    }
  }
  return undefined;
}
