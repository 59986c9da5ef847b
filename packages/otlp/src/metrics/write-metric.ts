import type { Properties } from '@reqsight/telemetry';
import { writeContext, writeProperties } from '../attributes.ts';
import type { Writer } from '../wire/format.ts';
import { HISTOGRAM_POINT, METRIC, METRIC_DATA, NUMBER_POINT, POINT } from '../wire/schema.ts';
import type { Point } from './point.ts';
import type { Temporality } from './totals.ts';

const TEMPORALITY_NUMBERS = { delta: 1, cumulative: 2 };
const DATA_FIELDS = {
  gauge: METRIC.gauge,
  counter: METRIC.sum,
  upDownCounter: METRIC.sum,
  histogram: METRIC.histogram,
};

function writeDistribution(writer: Writer, { count, value, buckets, min, max }: Point): void {
  writer.count(HISTOGRAM_POINT.count, count);
  writer.double(HISTOGRAM_POINT.sum, value);
  for (const inBucket of buckets?.counts ?? [count]) {
    writer.count(HISTOGRAM_POINT.bucketCounts, inBucket);
  }
  for (const bound of buckets?.bounds ?? []) writer.double(HISTOGRAM_POINT.bounds, bound);
  if (min !== undefined) writer.double(HISTOGRAM_POINT.min, min);
  if (max !== undefined) writer.double(HISTOGRAM_POINT.max, max);
}

function writePoint(writer: Writer, point: Point, defaults: Properties): void {
  const { instrument } = point;
  writer.open(METRIC_DATA.points);
  if (instrument !== 'gauge') writer.time(POINT.start, point.start, 0);
  writer.time(POINT.time, point.time, 0);
  if (instrument === 'histogram') writeDistribution(writer, point);
  else writer.double(NUMBER_POINT.value, point.value);
  writer.attributes((instrument === 'histogram' ? HISTOGRAM_POINT : NUMBER_POINT).attributes);
  writeProperties(writer, point.attributes);
  writeContext(writer, point.context);
  writeProperties(writer, defaults);
  writer.close();
}

/** Writes one metric, which all of `points` belong to. */
export function writeMetric(
  writer: Writer,
  points: readonly Point[],
  preferred: Temporality,
  defaults: Properties,
): void {
  const { name, instrument, unit, description } = points[0] as Point;
  writer.text(METRIC.name, name);
  if (description) writer.text(METRIC.description, description);
  if (unit) writer.text(METRIC.unit, unit);
  writer.open(DATA_FIELDS[instrument]);
  for (const point of points) writePoint(writer, point, defaults);
  if (instrument !== 'gauge') {
    // The specification keeps an up-down counter cumulative under every preference.
    const temporality = instrument === 'upDownCounter' ? 'cumulative' : preferred;
    writer.enumeration(METRIC_DATA.temporality, TEMPORALITY_NUMBERS[temporality]);
  }
  if (instrument === 'counter') writer.boolean(METRIC_DATA.isMonotonic, true);
  writer.close();
}
