// Turns each data point into a metric item: https://opentelemetry.io/docs/specs/otel/metrics/data-model/
import {
  EXPONENTIAL_POINT,
  type Field,
  HISTOGRAM_POINT,
  METRIC,
  METRIC_DATA,
  NUMBER_POINT,
  POINT,
  SUMMARY_POINT,
} from '@reqsight/otlp';
import { createMetric, type MetricItem, truncate } from '@reqsight/telemetry';
import type { Batch, Series, Source } from './batch.ts';
import type { Message } from './message.ts';
import { attributesOf, timeOf } from './values.ts';

type PointFields = Record<'attributes' | 'flags', Field> &
  Partial<Record<'count' | 'sum' | 'min' | 'max', Field>>;

const KINDS = new Map<Field, PointFields>([
  [METRIC.gauge, NUMBER_POINT],
  [METRIC.sum, NUMBER_POINT],
  [METRIC.histogram, HISTOGRAM_POINT],
  [METRIC.exponentialHistogram, EXPONENTIAL_POINT],
  [METRIC.summary, SUMMARY_POINT],
]);
const MAX_METRIC_NAME = 1024;
const DELTA = 1n;
const NO_RECORDED_VALUE = 1n;
/** The namespaces of the metrics that instrumentations send by themselves. */
const BUILT_IN =
  /^(?:(?:http|rpc)\.(?:server|client)|db\.client|process|system|jvm|go|dotnet|aspnetcore|kestrel|cpython|nodejs|v8js|otel|reqsight)\./;

/** Returns `undefined` if each point can be shown as it is. */
function whatSeriesHolds(kind: Field, data: Message): Series['holds'] | undefined {
  if (kind === METRIC.gauge) return undefined;
  if (kind === METRIC.summary) return 'totals';
  const isDelta = data.integer(METRIC_DATA.temporality) === DELTA;
  const isUpDown = kind === METRIC.sum && !data.boolean(METRIC_DATA.isMonotonic);
  if (isUpDown) return isDelta ? 'changes' : undefined;
  return isDelta ? undefined : 'totals';
}

function readPoint(
  name: string,
  point: Message,
  { count, sum, min, max, attributes }: PointFields,
): MetricItem {
  const item = createMetric(name, 0, timeOf(point, POINT.time));
  if (count && sum) {
    item.count = Number(point.integer(count) ?? 0n);
    // A summary leaves out a sum of zero. A histogram, which has a `min`, leaves out an unknown one.
    item.value = point.double(sum) ?? (min && item.count > 0 ? Number.NaN : 0);
    item.min = min && point.double(min);
    item.max = max && point.double(max);
  } else {
    item.value = point.double(NUMBER_POINT.value) ?? Number(point.integer(NUMBER_POINT.integer));
  }
  item.properties = attributesOf(point, attributes);
  if (BUILT_IN.test(name)) item.properties['_MS.IsAutocollected'] = 'True';
  return item;
}

export function readMetric(metric: Message, source: Source, batch: Batch): void {
  const name = truncate(metric.text(METRIC.name) ?? '', MAX_METRIC_NAME);
  for (const [kind, fields] of KINDS) {
    const data = metric.child(kind);
    if (data === undefined) continue;
    const holds = whatSeriesHolds(kind, data);
    for (const point of data.children(METRIC_DATA.points)) {
      if ((point.integer(fields.flags) ?? 0n) & NO_RECORDED_VALUE) continue;
      const item = readPoint(name, point, fields);
      if (name === '') batch.reject('A metric needs a name.');
      else if (!Number.isFinite(item.value))
        batch.reject('A data point needs a finite value or sum.');
      else
        batch.add({ item, source, series: holds && { holds, start: timeOf(point, POINT.start) } });
    }
  }
}
