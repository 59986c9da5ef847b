// Aggregation helpers that the queries share. Every count is weighted by the items' sample rates.
import type { CallStats, ItemSummary, Statistics, Timeline } from '../api.ts';
import { isRejected } from '../envelopes/flags.ts';
import type { ItemStore } from '../store/item-store.ts';
import type { StoredEntry } from '../store/stored-entry.ts';
import type { Query } from './query.ts';

const DAY_SECONDS = 86_400;
const STEP_SECONDS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 10_800, 21_600];
const MIN_BUCKETS = 10;

/**
 * Leaves out the items that Application Insights would reject, so that the figures match its own.
 */
export function selectAccepted(
  store: ItemStore,
  query: Query,
  isWanted: (entry: StoredEntry) => boolean,
): StoredEntry[] {
  return store.select(
    (entry) => isWanted(entry) && !isRejected(entry.item) && query.matches(entry),
  );
}

export function groupBy<Member, Key>(
  members: Iterable<Member>,
  keyOf: (member: Member) => Key,
): Map<Key, [Member, ...Member[]]> {
  const groups = new Map<Key, [Member, ...Member[]]>();
  for (const member of members) {
    const key = keyOf(member);
    const group = groups.get(key);
    if (group) group.push(member);
    else groups.set(key, [member]);
  }
  return groups;
}

/** Groups by one key and then by another, which is faster than joining the keys. */
export function groupByBoth<Member>(
  members: readonly Member[],
  outer: (member: Member) => unknown,
  inner: (member: Member) => unknown,
): [Member, ...Member[]][] {
  return [...groupBy(members, outer).values()].flatMap((own) => [...groupBy(own, inner).values()]);
}

export function pageOf<Row>(rows: readonly Row[], { offset, limit }: Query): Row[] {
  return rows.slice(offset, offset + limit);
}

/** Returns buckets that cover the query's time range or, where that is open, the items' times. */
export function timelineOf(
  rows: readonly Pick<StoredEntry, 'item'>[],
  query: Query,
  maxBuckets: number,
): Timeline {
  let earliest = rows[0]?.item.time ?? query.from ?? query.to ?? Date.now();
  let latest = earliest;
  for (const { item } of rows) {
    earliest = Math.min(earliest, item.time);
    latest = Math.max(latest, item.time);
  }
  const from = query.from ?? earliest;
  const to = Math.max(query.to ?? latest, from);
  const leastSeconds = (to - from) / 1000 / maxBuckets;
  const seconds =
    STEP_SECONDS.find((step) => step >= leastSeconds) ??
    Math.ceil(leastSeconds / DAY_SECONDS) * DAY_SECONDS;
  const step = seconds * 1000;
  const last = Math.floor(to / step);
  const count = Math.max(last - Math.floor(from / step) + 1, MIN_BUCKETS);
  return { start: (last + 1 - count) * step, step, count };
}

/** Summarises the members that fall in each bucket, keeping their order. */
export function overTime<Member, Value>(
  { start, step, count }: Timeline,
  members: readonly Member[],
  timeOf: (member: Member) => number,
  summarise: (members: readonly Member[]) => Value,
): Value[] {
  const buckets = groupBy(members, (member) => Math.floor((timeOf(member) - start) / step));
  return Array.from({ length: count }, (_, index) => summarise(buckets.get(index) ?? []));
}

export function callStatsOf(items: readonly ItemSummary[]): CallStats {
  let count = 0;
  let failed = 0;
  let time = 0;
  for (const item of items) {
    count += item.weight;
    time += item.weight * (item.duration ?? 0);
    if (item.failed) failed += item.weight;
  }
  return { count, failed, average: count > 0 ? time / count : null };
}

/** Computes nearest-rank percentiles. It sorts plain numbers, which is much faster than items. */
export function statisticsOf(items: readonly ItemSummary[]): Statistics {
  const stats = callStatsOf(items);
  const weights = new Map<number, number>();
  for (const { weight, duration = 0 } of items) {
    weights.set(duration, (weights.get(duration) ?? 0) + weight);
  }
  const longestFirst = Float64Array.from(weights.keys()).sort().reverse();
  const percentile = (share: number): number | null => {
    // The margin keeps rounding in the sum of weights from moving the rank by one.
    let above = stats.count * (1 - share + 1e-9);
    for (const duration of longestFirst) {
      above -= weights.get(duration) as number;
      if (above < 0) return duration;
    }
    return null;
  };
  return { ...stats, p50: percentile(0.5), p95: percentile(0.95), p99: percentile(0.99) };
}
