// https://prometheus.io/docs/instrumenting/exposition_formats/#text-based-format
import type { Metric, Properties } from '@reqsight/telemetry';
import { LabelNames, metricName } from './names.ts';

export const CONTENT_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

function escapeText(text: string, special: RegExp): string {
  return text.replace(special, (character) => (character === '\n' ? '\\n' : `\\${character}`));
}

function formatNumber(value: number): string {
  return value === Infinity ? '+Inf' : value === -Infinity ? '-Inf' : String(value);
}

function formatLabels(dimensions: Readonly<Properties>, names: LabelNames): string[] {
  return Object.entries(dimensions).map(
    ([dimension, value]) => `${names.of(dimension)}="${escapeText(String(value), /[\\\n"]/g)}"`,
  );
}

function sample(name: string, labels: readonly string[], value: number): string {
  return `${name}${labels.length > 0 ? `{${labels.join(',')}}` : ''} ${formatNumber(value)}\n`;
}

function formatSamples(name: string, metric: Metric): string {
  const { instrument, builtIn, unit, bounds } = metric.definition;
  // Prometheus measures in seconds. The app's own metrics keep the unit that the app chose.
  const divisor = builtIn && unit === 'ms' ? 1000 : 1;
  const limits = bounds && [...bounds, Infinity].map((le) => `le="${formatNumber(le / divisor)}"`);
  const labelNames = new LabelNames();
  let text = '';
  for (const series of metric.series) {
    const labels = formatLabels(series.dimensions, labelNames);
    const { count, sum, bucketCounts } = series.totals();
    if (limits === undefined) {
      text += sample(name, labels, instrument === 'gauge' ? series.last : sum);
      continue;
    }
    let atMost = 0;
    for (const [bucket, limit] of limits.entries()) {
      atMost += bucketCounts[bucket] ?? 0;
      text += sample(`${name}_bucket`, [...labels, limit], atMost);
    }
    text += sample(`${name}_sum`, labels, sum / divisor) + sample(`${name}_count`, labels, count);
  }
  return text;
}

function formatHelp({ definition }: Metric): string {
  const { name, description, unit, builtIn } = definition;
  const help = (description?.trim() || name) + (unit && !builtIn ? ` (${unit})` : '');
  return escapeText(help, /[\\\n]/g);
}

/** Formats the response to a scrape. Counters and histograms are cumulative. */
export function formatMetrics(metrics: readonly Metric[]): string {
  const takenNames = new Set<string>();
  let page = '';
  for (const metric of metrics) {
    const name = metricName(metric.definition, takenNames);
    const samples = name && formatSamples(name, metric);
    if (!samples) continue;
    page += `# HELP ${name} ${formatHelp(metric)}\n# TYPE ${name} ${metric.definition.instrument}\n`;
    page += samples;
  }
  return page;
}
