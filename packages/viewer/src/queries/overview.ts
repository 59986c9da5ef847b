import type { OverviewReply } from '../api.ts';
import type { ItemStore } from '../store/item-store.ts';
import type { Query } from './query.ts';
import {
  groupByBoth,
  overTime,
  pageOf,
  selectAccepted,
  statisticsOf,
  timelineOf,
} from './stats.ts';

const MAX_BUCKETS = 60;

export function overview(store: ItemStore, query: Query): OverviewReply {
  const kind = query.kind ?? 'request';
  const entries = selectAccepted(store, query, ({ item }) => item.kind === kind);
  const items = entries.map(({ item }) => item);
  const timeline = timelineOf(entries, query, MAX_BUCKETS);
  const names = groupByBoth(
    entries,
    ({ item }) => item.role,
    ({ shape }) => shape,
  )
    .map((group) => ({
      role: group[0].item.role,
      name: group[0].shape,
      ...statisticsOf(group.map(({ item }) => item)),
    }))
    .sort((a, b) => b.count - a.count);
  return {
    timeline,
    all: statisticsOf(items),
    buckets: overTime(timeline, items, ({ time }) => time, statisticsOf),
    total: names.length,
    names: pageOf(names, query),
  };
}
