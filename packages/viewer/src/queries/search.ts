import type { ItemsReply, OperationsReply } from '../api.ts';
import type { ItemStore } from '../store/item-store.ts';
import type { Query } from './query.ts';
import { pageOf } from './stats.ts';
import { type Extent, extentOf, operationOf } from './trace.ts';

type Timed = Pick<Extent, 'time'> & { duration: number | undefined };

const MIN_CANDIDATES = 1000;
const RANKS: Record<Query['sort'], (row: Timed) => number> = {
  newest: ({ time }) => -time,
  oldest: ({ time }) => time,
  slowest: ({ duration = -1 }) => -duration,
};

/** For speed, keeps and sorts only the rows that can still be on the page. May reverse `rows`. */
function sortedPage<Row>(rows: Row[], timingOf: (row: Row) => Timed, query: Query): Row[] {
  const rankOf = RANKS[query.sort];
  const wanted = query.offset + query.limit;
  const best: { row: Row; rank: number }[] = [];
  const sort = () => best.sort((a, b) => a.rank - b.rank);
  let worst = Number.POSITIVE_INFINITY;
  for (const row of query.sort === 'newest' ? rows.reverse() : rows) {
    const rank = rankOf(timingOf(row));
    if (rank >= worst || best.push({ row, rank }) < 2 * wanted + MIN_CANDIDATES) continue;
    worst = sort().splice(wanted)[0]?.rank ?? worst;
  }
  return pageOf(sort(), query).map(({ row }) => row);
}

export function searchItems(store: ItemStore, query: Query): ItemsReply {
  const found = store.select(query.matches);
  const items = sortedPage(found, ({ item }) => item, query).map(({ item }) => item);
  return { total: found.length, items };
}

/** The traces that hold a matching item. */
export function searchOperations(store: ItemStore, query: Query): OperationsReply {
  const found = [...store.traces()].filter((trace) => trace.some(query.matches));
  return { total: found.length, operations: sortedPage(found, extentOf, query).map(operationOf) };
}
