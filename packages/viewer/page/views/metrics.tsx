import type { Aggregate, MetricChart, MetricsReply, Timeline } from '../../src/api.ts';
import { isRole, roleColor, seriesColor } from '../colors.ts';
import { Chart } from '../components/chart.tsx';
import { Pager, Select, Tabs, TextFilter } from '../components/controls.tsx';
import { Alert, Notice } from '../components/labels.tsx';
import { useApi } from '../data.ts';
import { formatDuration, formatNumber } from '../format.ts';
import { param, params, scope } from '../location.ts';

const PAGE_SIZE = 24;
const SOURCES = [
  ['', 'Custom'],
  ['true', 'Built-in'],
] as const;
const AGGREGATIONS = [
  ['', 'Average'],
  ['sum', 'Sum'],
  ['count', 'Count'],
  ['min', 'Minimum'],
  ['max', 'Maximum'],
] as const;

type Aggregation = (typeof AGGREGATIONS)[number][0];

function measure(aggregates: readonly (Aggregate | null)[], by: Aggregation): number | null {
  const all = aggregates.filter((aggregate) => aggregate !== null);
  if (all.length === 0) return null;
  if (by === 'min' || by === 'max') return Math[by](...all.map((aggregate) => aggregate[by]));
  const total = (field: 'sum' | 'count') => all.reduce((sum, one) => sum + one[field], 0);
  return by === '' ? total('sum') / total('count') : total(by);
}

/** A performance counter's name is a path, such as `\Process(??APP_WIN32_PROC??)\Private Bytes`. */
function titleOf(name: string): string {
  return name.replace(/^\\([^(\\]+)(?:\(.*\))?\\/, '$1: ');
}

function MetricCard({ metric, timeline }: { metric: MetricChart; timeline: Timeline }) {
  const { name, series } = metric;
  const choice = `show.${name}`;
  const [by] = AGGREGATIONS.find(([value]) => value === param(choice)) ?? AGGREGATIONS[0];
  const isByService = series.every(({ label }) => isRole(label));
  const everything = series.flatMap(({ buckets }) => buckets);
  return (
    <section class="card chart" aria-label={name}>
      <div class="line">
        <h2 class="grow" title={name}>
          {titleOf(name)}
        </h2>
        <Select name={choice} label={`Aggregation of ${name}`} choices={AGGREGATIONS} />
      </div>
      <p class="figure">
        {formatNumber(measure(everything, by))}{' '}
        <small>in the range; a point covers {formatDuration(timeline.step)}</small>
      </p>
      <Chart
        timeline={timeline}
        format={formatNumber}
        series={series.map(({ label, buckets }, index) => ({
          label,
          color: isByService ? roleColor(label) : seriesColor(index),
          values: buckets.map((bucket) => measure([bucket], by)),
        }))}
      />
    </section>
  );
}

export function Metrics() {
  const builtIn = param('builtIn') ?? 'false';
  const filters = { ...scope(), ...params('q', 'offset'), builtIn, limit: PAGE_SIZE };
  const { data, error } = useApi<MetricsReply>('metrics', filters);
  return (
    <>
      <div class="line wrap filters">
        <Tabs name="builtIn" label="Source" choices={SOURCES} />
        <TextFilter name="q" label="Filter metrics" placeholder="A name, or tenant=acme" isMain />
      </div>
      <Alert error={error} />
      {data?.total === 0 && (
        <Notice title="No metric matches">
          {builtIn === 'true' ? (
            'An SDK sends its standard metrics and performance counters about once a minute.'
          ) : (
            <>
              Send one with{' '}
              <code>getClient().trackMetric({"{ name: 'queue length', value: 3 }"})</code>.
            </>
          )}
        </Notice>
      )}
      <div class="cards metrics">
        {data?.metrics.map((metric) => (
          <MetricCard key={metric.name} metric={metric} timeline={data.timeline} />
        ))}
      </div>
      <Pager total={data?.total ?? 0} size={PAGE_SIZE} noun="metrics" />
    </>
  );
}
