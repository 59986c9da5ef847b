// The ingestion endpoint, which answers as Application Insights would.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { type Entry, toEntry } from '../envelopes/entry.ts';
import { isRejected } from '../envelopes/flags.ts';
import { EnvelopeParser, TOO_DEEP } from '../envelopes/parser.ts';
import { HttpError, tooManyItems } from '../http-error.ts';
import { MAX_BATCH_ITEMS } from '../limits.ts';
import type { Protocol } from '../otlp/duplicates.ts';
import { readBody } from './body.ts';
import { allowLocalOrigin } from './guards.ts';
import { json, type Reply } from './reply.ts';

export const TRACK_PATH = /^\/+v2(?:\.1)?\/track\/?$/;

export type Accept = (entries: readonly Entry[], protocol: Protocol) => void;

function parseBody(body: Buffer): Entry[] {
  const isArray = body.toString('utf8', 0, 64).trimStart().startsWith('[');
  const now = Date.now();
  const entries: Entry[] = [];
  for (const parsed of new EnvelopeParser(body)) {
    // One broken line rejects only that item, but an array is one document and is rejected whole.
    if ('fault' in parsed && (isArray || parsed.fault === TOO_DEEP)) {
      throw new HttpError(400, `Line ${parsed.line} of the body ${parsed.fault}.`);
    }
    if (entries.push(toEntry(parsed, now)) > MAX_BATCH_ITEMS) throw tooManyItems();
  }
  if (entries.length === 0) throw new HttpError(400, 'The body holds no items.');
  return entries;
}

function ingestionReply(entries: readonly Entry[]): Reply {
  const errors = entries.flatMap(({ item }, index) =>
    isRejected(item) ? { index, statusCode: 400, message: item.flags[0]?.reason } : [],
  );
  const itemsAccepted = entries.length - errors.length;
  const status = errors.length === 0 ? 200 : itemsAccepted === 0 ? 400 : 206;
  return json({ itemsReceived: entries.length, itemsAccepted, errors }, status);
}

export async function ingest(
  request: IncomingMessage,
  response: ServerResponse,
  accept: Accept,
): Promise<Reply> {
  allowLocalOrigin(request, response);
  if (request.method === 'OPTIONS') return { status: 204 };
  if (request.method !== 'POST') throw new HttpError(405, 'Send telemetry with POST.');
  try {
    const entries = parseBody(await readBody(request));
    accept(entries, 'envelopes');
    return ingestionReply(entries);
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
    const errors = [{ index: 0, statusCode: error.status, message: error.message }];
    return json({ itemsReceived: 0, itemsAccepted: 0, errors }, error.status);
  }
}
