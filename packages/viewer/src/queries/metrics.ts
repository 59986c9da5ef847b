import type { Aggregate, MetricChart, MetricsReply, Timeline } from '../api.ts';
import type { MetricPoint } from '../envelopes/metric-point.ts';
import type { ItemStore } from '../store/item-store.ts';
import type { StoredEntry } from '../store/stored-entry.ts';
import type { Query } from './query.ts';
import { groupBy, overTime, pageOf, selectAccepted, timelineOf } from './stats.ts';

type Sample = StoredEntry & { readonly metric: MetricPoint };

const MAX_BUCKETS = 60;
const MAX_SERIES = 8;

function aggregate(samples: readonly Sample[]): Aggregate | null {
  if (samples.length === 0) return null;
  const total = { sum: 0, count: 0, min: Infinity, max: -Infinity };
  for (const { item, metric } of samples) {
    total.sum += metric.sum * item.weight;
    total.count += metric.count * item.weight;
    total.min = Math.min(total.min, metric.min);
    total.max = Math.max(total.max, metric.max);
  }
  return total;
}

/** Makes a series for each service and set of dimensions. Past the limit, the rarest are merged. */
function seriesOf(samples: readonly Sample[], timeline: Timeline): MetricChart['series'] {
  const labelOf = ({ item, metric }: Sample): string =>
    metric.dimensions ? `${item.role}: ${metric.dimensions}` : item.role;
  const groups: [string, Sample[]][] = [...groupBy(samples, labelOf)];
  groups.sort(([, a], [, b]) => b.length - a.length);
  const rest = groups.length > MAX_SERIES ? groups.splice(MAX_SERIES - 1) : [];
  groups.sort(([a], [b]) => a.localeCompare(b));
  if (rest.length > 0) groups.push([`${rest.length} others`, rest.flatMap(([, own]) => own)]);
  return groups.map(([label, own]) => ({
    label,
    buckets: overTime(timeline, own, ({ item }) => item.time, aggregate),
  }));
}

/** The app's own metrics come before the built-in ones. */
export function metrics(store: ItemStore, query: Query): MetricsReply {
  const samples = selectAccepted(store, query, ({ metric }) => metric !== undefined) as Sample[];
  const timeline = timelineOf(samples, query, MAX_BUCKETS);
  const byName = [...groupBy(samples, ({ metric }) => metric.name)].sort(
    ([aName, [a]], [bName, [b]]) =>
      Number(a.metric.isBuiltIn) - Number(b.metric.isBuiltIn) || aName.localeCompare(bName),
  );
  const charts = pageOf(byName, query).map(([name, own]) => ({
    name,
    series: seriesOf(own, timeline),
  }));
  return { timeline, total: byName.length, metrics: charts };
}
