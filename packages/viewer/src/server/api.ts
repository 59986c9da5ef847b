// The routes of the JSON API.
import type { IncomingMessage } from 'node:http';
import { unescape as decode } from 'node:querystring';
import type { StatusReply } from '../api.ts';
import { detailOf } from '../envelopes/detail.ts';
import type { FindingIndex } from '../findings/finding-index.ts';
import { HttpError } from '../http-error.ts';
import type { LiveStore } from '../live/live-store.ts';
import { findingsByRoute, findingsOfTrace } from '../queries/findings.ts';
import { failures, flags } from '../queries/groups.ts';
import { serviceMap } from '../queries/map.ts';
import { metrics } from '../queries/metrics.ts';
import { overview } from '../queries/overview.ts';
import { type Query, readQuery } from '../queries/query.ts';
import { searchItems, searchOperations } from '../queries/search.ts';
import { describeTrace } from '../queries/trace.ts';
import type { ItemStore } from '../store/item-store.ts';
import { requireOwnOrigin } from './guards.ts';
import { changeFilter, watchLive } from './live-api.ts';
import { json, type Reply } from './reply.ts';

const QUERIES = new Map<
  string,
  (store: ItemStore, query: Query, findings: FindingIndex) => unknown
>([
  ['operations', searchOperations],
  ['items', searchItems],
  ['overview', overview],
  ['map', serviceMap],
  ['failures', failures],
  ['flags', flags],
  ['metrics', metrics],
  ['findings', findingsByRoute],
]);

export interface ApiSource {
  readonly store: ItemStore;
  readonly findings: FindingIndex;
  readonly live: LiveStore;
  readonly status: () => StatusReply;
}

function missing(what: string): never {
  throw new HttpError(404, `This ${what} is not here. It has not arrived, or has been evicted.`);
}

function read(
  { store, findings, live, status }: ApiSource,
  path: string,
  search: URLSearchParams,
): unknown {
  if (path === 'status') return status();
  if (path === 'live') return watchLive(search, live);
  const query = QUERIES.get(path);
  if (search.has('sort') && query !== searchOperations && query !== searchItems) {
    throw new HttpError(400, 'Only the lists of operations and items take sort; leave it out.');
  }
  if (query) return query(store, readQuery(search), findings);
  const [, list, id = ''] = /^(operations|items|findings)\/(.+)$/.exec(path) ?? [];
  const trace = () => store.trace(decode(id)) ?? missing('trace');
  if (list === 'operations') return describeTrace(trace());
  if (list === 'findings') return findingsOfTrace(store, trace());
  if (list === 'items') return detailOf(store.entry(Number(id)) ?? missing('item'));
  const routes = [...QUERIES.keys()].join(', ');
  throw new HttpError(404, `No such route. Under /api/ are status, live, ${routes}.`);
}

/** `path` is what follows `/api/`. */
export async function handleApi(
  request: IncomingMessage,
  path: string,
  search: URLSearchParams,
  source: ApiSource,
): Promise<Reply> {
  requireOwnOrigin(request);
  if (path === 'live/filter') return changeFilter(request, source.live);
  if (request.method === 'GET' || request.method === 'HEAD')
    return json(read(source, path, search));
  if (request.method !== 'DELETE' || path !== 'items') throw new HttpError(405, 'Use GET.');
  if (search.size > 0) throw new HttpError(400, 'DELETE forgets every item, and takes no filter.');
  source.store.clear();
  source.live.clearSamples();
  return { status: 204 };
}
