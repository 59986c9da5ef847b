// https://prometheus.io/docs/instrumenting/exposition_formats/#text-based-format
import type { Metric, Properties } from '@reqsight/telemetry';
import { LabelNames, metricName } from './names.ts';

export const CONTENT_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

interface ServedSeries {
  readonly labels: readonly string[];
  readonly count: number;
  /** A gauge's last value, or else the sum. */
  readonly value: number;
  readonly bucketCounts: readonly number[];
}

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

/** Adds up the series that differ only in the dimensions that are kept for OpenTelemetry. */
function servedSeries(metric: Metric): Iterable<ServedSeries> {
  const { instrument, builtIn } = metric.definition;
  const labelNames = new LabelNames();
  const byLabels = new Map<string, ServedSeries>();
  for (const series of metric.series) {
    const { scheme, errorType, ...served } = series.dimensions;
    const labels = formatLabels(builtIn ? served : series.dimensions, labelNames);
    const { count, sum, bucketCounts } = series.totals();
    const key = labels.join();
    const same = byLabels.get(key);
    byLabels.set(key, {
      labels,
      count: count + (same?.count ?? 0),
      value: instrument === 'gauge' ? series.last : sum + (same?.value ?? 0),
      bucketCounts: bucketCounts.map((own, bucket) => own + (same?.bucketCounts[bucket] ?? 0)),
    });
  }
  return byLabels.values();
}

function formatSamples(name: string, metric: Metric): string {
  const { builtIn, unit, bounds } = metric.definition;
  // Prometheus measures in seconds. The app's own metrics keep the unit that the app chose.
  const divisor = builtIn && unit === 'ms' ? 1000 : 1;
  const limits = bounds && [...bounds, Infinity].map((le) => `le="${formatNumber(le / divisor)}"`);
  let text = '';
  for (const { labels, count, value, bucketCounts } of servedSeries(metric)) {
    if (limits === undefined) {
      text += sample(name, labels, value);
      continue;
    }
    let atMost = 0;
    for (const [bucket, limit] of limits.entries()) {
      atMost += bucketCounts[bucket] ?? 0;
      text += sample(`${name}_bucket`, [...labels, limit], atMost);
    }
    text += sample(`${name}_sum`, labels, value / divisor) + sample(`${name}_count`, labels, count);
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
