import type { OverviewReply } from '../api.ts';
import type { ItemStore } from '../store/item-store.ts';
import type { Query } from './query.ts';
import { groupBy, overTime, pageOf, selectAccepted, statisticsOf, timelineOf } from './stats.ts';

const MAX_BUCKETS = 60;

export function overview(store: ItemStore, query: Query): OverviewReply {
  const kind = query.kind ?? 'request';
  const entries = selectAccepted(store, query, ({ item }) => item.kind === kind);
  const items = entries.map(({ item }) => item);
  const timeline = timelineOf(entries, query, MAX_BUCKETS);
  const names = [...groupBy(items, ({ role }) => role).values()]
    .flatMap((ofRole) => [...groupBy(ofRole, ({ name }) => name).values()])
    .map((group) => ({ role: group[0].role, name: group[0].name, ...statisticsOf(group) }))
    .sort((a, b) => b.count - a.count);
  return {
    timeline,
    all: statisticsOf(items),
    buckets: overTime(timeline, items, ({ time }) => time, statisticsOf),
    total: names.length,
    names: pageOf(names, query),
  };
}
