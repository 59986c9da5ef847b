// Groups failures by problem, and flagged items by reason.
import type { GroupsReply, ItemSummary } from '../api.ts';
import type { ItemStore } from '../store/item-store.ts';
import type { Query } from './query.ts';
import { callStatsOf, groupBy, overTime, pageOf, selectAccepted, timelineOf } from './stats.ts';

const MAX_BUCKETS = 30;

const countOf = (items: readonly ItemSummary[]): number => callStatsOf(items).count;

function groupsOf(titled: { title: string; item: ItemSummary }[], query: Query): GroupsReply {
  const timeline = timelineOf(titled, query, MAX_BUCKETS);
  const byKey = groupBy(titled, ({ title, item }) => `${item.role}\n${item.kind}\n${title}`);
  const all = [...byKey.values()]
    .map((members) => {
      const items = members.map(({ item }) => item);
      return { title: members[0].title, count: countOf(items), items };
    })
    .sort((a, b) => b.count - a.count);
  const groups = pageOf(all, query).map(({ title, count, items }) => ({
    title,
    count,
    firstTime: items.reduce((first, { time }) => Math.min(first, time), Infinity),
    latest: items.reduce((latest, item) => (item.time >= latest.time ? item : latest)),
    buckets: overTime(timeline, items, ({ time }) => time, countOf),
  }));
  return { timeline, total: all.length, groups };
}

export function failures(store: ItemStore, query: Query): GroupsReply {
  const entries = selectAccepted(store, query, ({ problem }) => problem !== undefined);
  const titled = entries.map(({ problem = '', item }) => ({ title: problem, item }));
  return groupsOf(titled, query);
}

export function flags(store: ItemStore, query: Query): GroupsReply {
  const entries = store.select((entry) => entry.item.flags.length > 0 && query.matches(entry));
  const titled = entries.flatMap(({ item }) => item.flags.map((f) => ({ title: f.reason, item })));
  return groupsOf(titled, query);
}
