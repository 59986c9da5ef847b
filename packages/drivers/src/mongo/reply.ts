// A reply is a plain object or, since version 6.6 of the driver, bytes that are parsed on demand.

interface Reply {
  readonly cursor?: { readonly id?: unknown; readonly firstBatch?: readonly Outcome[] };
  readonly writeErrors?: readonly Outcome[];
  readonly nErrors?: number;
}

interface Outcome {
  readonly code?: unknown;
}

interface LazyReply {
  readonly id?: unknown;
  has(name: string): boolean;
  getNumber(name: string): number | null;
  toObject(): Reply;
}

const isLazy = (reply: object): reply is LazyReply =>
  typeof (reply as LazyReply).toObject === 'function';

export function cursorIdOf(given: unknown): string {
  const reply: Reply = Object(given);
  return String(isLazy(reply) ? reply.id : reply.cursor?.id);
}

/** The first write that the server refused. Such a command still answers `ok`. */
export function writeErrorOf(given: unknown): Outcome | undefined {
  let reply: Reply = Object(given);
  if (isLazy(reply)) {
    if (!reply.has('writeErrors') && !reply.getNumber('nErrors')) return undefined;
    reply = reply.toObject();
  }
  if (!reply.nErrors) return reply.writeErrors?.[0];
  // A client's bulkWrite() gets a cursor over the outcomes.
  return reply.cursor?.firstBatch?.find(({ code }) => code) ?? { code: 'WriteError' };
}
