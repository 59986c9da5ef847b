// The routes of the JSON API that the Live page uses.
import type { IncomingMessage } from 'node:http';
import { HttpError } from '../http-error.ts';
import { MAX_FILTER_BYTES } from '../limits.ts';
import { readFilter } from '../live/filter.ts';
import type { LiveStore } from '../live/live-store.ts';
import { Parameters } from '../queries/query.ts';
import { readBody } from './body.ts';
import type { Reply } from './reply.ts';

export function watchLive(search: URLSearchParams, live: LiveStore): unknown {
  const given = new Parameters(search);
  const role = given.text('role');
  given.rejectUnknown();
  return live.watch(role);
}

function parseJson(body: Buffer): unknown {
  try {
    return JSON.parse(body.toString());
  } catch {
    throw new HttpError(400, 'The body is not JSON. Send a filter such as {"kind":"request"}.');
  }
}

export async function changeFilter(request: IncomingMessage, live: LiveStore): Promise<Reply> {
  if (request.method === 'DELETE') live.setFilter(undefined);
  else if (request.method !== 'PUT') throw new HttpError(405, 'Use PUT or DELETE.');
  else live.setFilter(readFilter(parseJson(await readBody(request, MAX_FILTER_BYTES))));
  return { status: 204 };
}
