import type { NamedStatistics, OverviewReply } from '../../src/api.ts';
import { Chart } from '../components/chart.tsx';
import { Tabs } from '../components/controls.tsx';
import { Alert, Meter, Notice, Role } from '../components/labels.tsx';
import { useApi } from '../data.ts';
import { formatCount, formatDuration, formatFailedShare, formatNumber } from '../format.ts';
import { changedUrl, param, scope, scopedUrl } from '../location.ts';

const MAX_ROWS = 500;
const KINDS = [
  ['', 'Requests'],
  ['dependency', 'Dependencies'],
  ['pageView', 'Page views'],
] as const;
const PERCENTILES = [
  ['p50', '--color-1'],
  ['p95', '--color-0'],
  ['p99', '--color-2'],
] as const;

type Column = keyof NamedStatistics;

const COLUMNS: [Column, title: string, classes: string][] = [
  ['name', 'Operation', 'main'],
  ['role', 'Service', 'wide-only'],
  ['count', 'Count', 'number'],
  ['failed', 'Failed', 'number'],
  ['average', 'Average', 'number wide-only'],
  ['p50', 'p50', 'number wide-only'],
  ['p95', 'p95', 'number metered'],
  ['p99', 'p99', 'number wide-only'],
];

const isText = (column: string): boolean => column === 'name' || column === 'role';

function Charts({ reply: { timeline, all, buckets } }: { reply: OverviewReply }) {
  const rates = buckets.map(({ count }) => (count * 1000) / timeline.step);
  const failures = buckets.map(({ failed }) => failed);
  const meanRate = rates.reduce((sum, rate) => sum + rate) / rates.length;
  const failedLabel = `failed per ${formatDuration(timeline.step)}`;
  return (
    <div class="cards">
      <section class="card chart">
        <h2>Rate</h2>
        <p class="figure">
          {formatCount(all.count)} <small>in all, {formatNumber(meanRate)} a second</small>
        </p>
        <Chart
          timeline={timeline}
          format={formatNumber}
          hasBars
          series={[{ label: 'per second', color: '--color-0', values: rates }]}
        />
      </section>
      <section class="card chart">
        <h2>Failures</h2>
        <p class="figure">
          <span class={all.failed > 0 ? 'bad' : ''}>{formatFailedShare(all)}</span>{' '}
          <small>{formatCount(all.failed)} failed</small>
        </p>
        <Chart
          timeline={timeline}
          format={formatNumber}
          hasBars
          series={[{ label: failedLabel, color: '--bad-fill', values: failures }]}
        />
      </section>
      <section class="card chart">
        <h2>Duration</h2>
        <div class="figures">
          {PERCENTILES.map(([label]) => (
            <p key={label} class="figure">
              {formatDuration(all[label])} <small>{label}</small>
            </p>
          ))}
        </div>
        <Chart
          timeline={timeline}
          format={formatDuration}
          series={PERCENTILES.map(([label, color]) => ({
            label,
            color,
            // With few requests, p99 lies on p95 and would hide it.
            isDashed: label === 'p99',
            values: buckets.map((bucket) => bucket[label]),
          }))}
        />
      </section>
    </div>
  );
}

function Table({ rows, kind }: { rows: readonly NamedStatistics[]; kind: string }) {
  const by = COLUMNS.find(([column]) => column === param('by'))?.[0] ?? 'count';
  const isRising = param('order') === 'asc';
  const sorted = rows.toSorted((a, b) => {
    const order = isText(by) ? `${a[by]}`.localeCompare(`${b[by]}`) : Number(a[by]) - Number(b[by]);
    return isRising ? order : -order;
  });
  const sortUrl = (column: Column): string =>
    changedUrl({ by: column, order: (column === by ? !isRising : isText(column)) ? 'asc' : '' });
  const slowest = Math.max(...rows.map(({ p95 }) => p95 ?? 0));
  return (
    <table>
      <thead>
        <tr>
          {COLUMNS.map(([column, title, classes]) => (
            <th
              key={column}
              class={classes}
              aria-sort={column !== by ? undefined : isRising ? 'ascending' : 'descending'}
            >
              <a href={sortUrl(column)}>{title}</a>
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {sorted.map(({ role, name, ...row }) => (
          <tr key={`${role}\n${name}`}>
            <td class="main" title={name}>
              <a href={scopedUrl('/search', { kind, role, name })}>{name}</a>
            </td>
            <td class="wide-only">
              <Role role={role} />
            </td>
            <td class="number">{formatCount(row.count)}</td>
            <td class="number">
              {row.failed > 0 ? (
                <a class="bad" href={scopedUrl('/search', { kind, role, name, status: 'failed' })}>
                  {formatCount(row.failed)}{' '}
                  <span class="wide-only badge bad">{formatFailedShare(row)}</span>
                </a>
              ) : (
                <span class="muted">0</span>
              )}
            </td>
            <td class="number wide-only">{formatDuration(row.average)}</td>
            <td class="number wide-only">{formatDuration(row.p50)}</td>
            <td class="number">
              {formatDuration(row.p95)}
              <Meter share={(row.p95 ?? 0) / slowest} />
            </td>
            <td class="number wide-only">{formatDuration(row.p99)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function Overview() {
  const kind = param('kind') ?? 'request';
  const { data, error } = useApi<OverviewReply>('overview', { ...scope(), kind, limit: MAX_ROWS });
  return (
    <>
      <Tabs name="kind" label="Kind of operation" choices={KINDS} />
      <Alert error={error} />
      {data?.total === 0 && (
        <Notice title="None of these in this range">
          Widen the time range, or see <a href="/search?kind=all">all that has arrived</a>.
        </Notice>
      )}
      {data && data.total > 0 && (
        <>
          <Charts reply={data} />
          <div class="card">
            <Table rows={data.names} kind={kind} />
          </div>
          {data.total > MAX_ROWS && (
            <p class="muted">
              These are the busiest {MAX_ROWS} of {formatCount(data.total)} names.
            </p>
          )}
        </>
      )}
    </>
  );
}
