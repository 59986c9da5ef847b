import type { ItemSummary, ItemsReply, OperationsReply } from '../api.ts';
import type { ItemStore } from '../store/item-store.ts';
import type { StoredEntry } from '../store/stored-entry.ts';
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

/** For speed, keeps and sorts only the rows that can still be on the page. */
class SortedPage<Row> {
  total = 0;
  private readonly best: { row: Row; rank: number }[] = [];
  private worst = Number.POSITIVE_INFINITY;
  private readonly rankOf: (timing: Timed) => number;

  constructor(private readonly query: Query) {
    this.rankOf = RANKS[query.sort];
  }

  /** Rows of equal rank stay in the order in which they are added. */
  add(row: Row, timing: Timed): void {
    this.total++;
    const rank = this.rankOf(timing);
    const wanted = this.query.offset + this.query.limit;
    if (rank >= this.worst || this.best.push({ row, rank }) < 2 * wanted + MIN_CANDIDATES) return;
    this.worst = this.sort().splice(wanted)[0]?.rank ?? this.worst;
  }

  rows(): Row[] {
    return pageOf(this.sort(), this.query).map(({ row }) => row);
  }

  private sort() {
    return this.best.sort((a, b) => a.rank - b.rank);
  }
}

export function searchItems(store: ItemStore, query: Query): ItemsReply {
  const page = new SortedPage<ItemSummary>(query);
  store.forEach((entry) => {
    if (query.matches(entry)) page.add(entry.item, entry.item);
  }, query.sort === 'newest');
  return { total: page.total, items: page.rows() };
}

/** The traces that hold a matching item. */
export function searchOperations(store: ItemStore, query: Query): OperationsReply {
  const page = new SortedPage<readonly StoredEntry[]>(query);
  const traces = [...store.traces()];
  for (const trace of query.sort === 'newest' ? traces.reverse() : traces) {
    if (trace.some(query.matches)) page.add(trace, extentOf(trace));
  }
  return { total: page.total, operations: page.rows().map(operationOf) };
}
