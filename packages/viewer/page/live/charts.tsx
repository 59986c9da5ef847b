import type { Figures, LiveReply } from '../../src/live/api.ts';
import { roleColor } from '../colors.ts';
import { Chart, type ChartProps } from '../components/chart.tsx';
import { formatBytes, formatDuration, formatPercent, formatRate } from '../format.ts';

const HEIGHT = 104;
const MAX_SERVICES = 8;

interface Card extends Pick<ChartProps, 'format' | 'series' | 'hasBars'> {
  title: string;
  figure: keyof Figures;
  unit: string;
}

function cardsOf({ buckets, services, servers }: LiveReply): Card[] {
  const seriesOf = (figure: keyof Figures, label: string, color: string, from = buckets) => ({
    label,
    color,
    values: from.map((bucket) => bucket[figure] ?? null),
  });
  const rate = (title: string, figure: keyof Figures, color: string): Card => {
    const series = [seriesOf(figure, 'per second', color)];
    return { title, figure, unit: 'a second', format: formatRate, hasBars: true, series };
  };
  const duration = (title: string, figure: keyof Figures): Card => {
    const series = [seriesOf(figure, 'mean', '--color-1')];
    return { title, figure, unit: 'mean', format: formatDuration, series };
  };
  const labelOf = (role: string): string => {
    const isOfMachine = servers.some((one) => one.role === role && one.protocolVersion === 1);
    return isOfMachine ? `${role} (machine)` : role;
  };
  const usage = (title: string, figure: 'cpu' | 'memory', format: Card['format']): Card => {
    const series = services
      .slice(0, MAX_SERVICES)
      .map(({ role, buckets }) => seriesOf(figure, labelOf(role), roleColor(role), buckets));
    return { title, figure, unit: 'highest server', format, series };
  };
  const dependencies = rate('Dependency calls', 'dependencies', '--color-0');
  dependencies.series.push(seriesOf('failedDependencies', 'failed', '--bad-fill'));
  return [
    rate('Requests', 'requests', '--color-0'),
    duration('Request duration', 'requestDuration'),
    rate('Failed requests', 'failedRequests', '--bad-fill'),
    rate('Exceptions', 'exceptions', '--bad-fill'),
    dependencies,
    duration('Dependency duration', 'dependencyDuration'),
    usage('CPU', 'cpu', formatPercent),
    usage('Memory', 'memory', formatBytes),
  ];
}

export function LiveCharts({ reply }: { reply: LiveReply }) {
  const latest = reply.buckets.at(-1) ?? {};
  return (
    <div class="cards">
      {cardsOf(reply).map(({ title, figure, unit, ...chart }) => (
        <section key={title} class="card chart" aria-label={title}>
          <h2>{title}</h2>
          <p class="figure">
            {chart.format(latest[figure])} <small>{unit}</small>
          </p>
          <Chart timeline={reply.timeline} height={HEIGHT} canZoom={false} {...chart} />
        </section>
      ))}
    </div>
  );
}
