import type { ItemsReply, OperationsReply } from '../api.ts';
import type { Entry } from '../envelopes/entry.ts';
import type { ItemStore } from '../item-store.ts';
import type { Query } from './query.ts';
import { pageOf } from './stats.ts';
import { type Extent, extentOf, operationOf } from './trace.ts';

type Timed = Pick<Extent, 'time'> & { duration: number | undefined };

const RANKS: Record<Query['sort'], (row: Timed) => number> = {
  newest: ({ time }) => -time,
  oldest: ({ time }) => time,
  slowest: ({ duration = -1 }) => -duration,
};

/** For speed, sorts the plain ranks first, and then only the rows that can be on the page. */
function sortedPage<Row extends Timed>(rows: readonly Row[], query: Query): Row[] {
  const ranks = new Float64Array(rows.length);
  const rank = RANKS[query.sort];
  rows.forEach((row, index) => {
    ranks[index] = rank(row);
  });
  const worst = ranks.toSorted()[query.offset + query.limit] ?? Number.POSITIVE_INFINITY;
  const best = rows.filter((_, index) => (ranks[index] as number) <= worst);
  if (query.sort === 'newest') best.reverse();
  best.sort((a, b) => rank(a) - rank(b));
  return pageOf(best, query);
}

export function searchItems(store: ItemStore, query: Query): ItemsReply {
  const items = store.select(query.matches).map(({ item }) => item);
  return { total: items.length, items: sortedPage(items, query) };
}

/** The traces that hold a matching item. */
export function searchOperations(store: ItemStore, query: Query): OperationsReply {
  const found: (Extent & { trace: readonly Entry[] })[] = [];
  for (const trace of store.traces()) {
    if (!trace.some(query.matches)) continue;
    const { time, duration } = extentOf(trace);
    found.push({ time, duration, trace });
  }
  const operations = sortedPage(found, query).map(({ trace }) => operationOf(trace));
  return { total: found.length, operations };
}
