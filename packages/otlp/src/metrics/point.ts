import { performance } from 'node:perf_hooks';
import type { ContextFields, MetricItem, Properties } from '@reqsight/telemetry';
import { conventionFor } from './built-in.ts';

/** One data point, with the metric that it belongs to. */
export interface Point {
  readonly name: string;
  readonly unit: string | undefined;
  readonly description: string | undefined;
  readonly instrument: 'counter' | 'upDownCounter' | 'histogram' | 'gauge';
  /** Whether the value holds until the next point, as a total or one of the app's gauges does. */
  readonly staysCurrent: boolean;
  readonly context: ContextFields;
  readonly attributes: Properties;
  /** Milliseconds since 1970. */
  readonly start: number;
  readonly time: number;
  /** For a histogram, this is the sum. */
  readonly value: number;
  readonly count: number;
  readonly min: number | undefined;
  readonly max: number | undefined;
  readonly buckets: { readonly bounds: readonly number[]; readonly counts: number[] } | undefined;
}

/**
 * Returns the point for the item's interval, or one for each part of its value. An item that no
 * instrument made has a zero interval.
 */
export function pointsOf(item: MetricItem): Point[] {
  if (!Number.isFinite(item.value)) {
    throw new TypeError('the value of a metric is not a finite number');
  }
  const { aggregation, namespace, context, count, min, max } = item;
  const { role, ...dimensions } = item.properties;
  const convention = aggregation?.builtIn && conventionFor(aggregation.builtIn, dimensions);
  const instrument = aggregation?.instrument ?? (count === undefined ? 'gauge' : 'histogram');
  const divisor = convention && aggregation?.unit === 'ms' ? 1000 : 1;
  const scale = (value: number): number => value / divisor;
  const buckets = aggregation?.buckets;
  const isUpDown = convention?.isUpDown ?? aggregation?.isUpDown;
  // The registry itself sends a built-in, observed or up-down level for as long as it is current.
  const isSetByApp = aggregation !== undefined && !(aggregation.observed || convention || isUpDown);
  const point: Point = {
    name: convention?.name ?? (namespace ? `${namespace}.${item.name}` : item.name),
    unit: convention?.unit ?? aggregation?.unit,
    description: aggregation?.description,
    instrument: isUpDown ? 'upDownCounter' : instrument,
    staysCurrent: instrument !== 'gauge' || isSetByApp,
    context: convention && role ? { ...context, roleName: String(role) } : context,
    attributes: convention?.attributes ?? item.properties,
    start: isUpDown ? performance.timeOrigin : item.time,
    time: item.time + (aggregation?.intervalMs ?? 0),
    value: scale(item.value),
    count: Math.max(0, Math.round(count ?? 0)),
    min: min === undefined ? min : scale(min),
    max: max === undefined ? max : scale(max),
    buckets: buckets && { bounds: buckets.bounds.map(scale), counts: [...buckets.counts] },
  };
  const partKey = convention?.partKey;
  const parts = Object.entries(item.measurements);
  if (partKey === undefined || parts.length === 0) return [point];
  return parts.map(([part, value]) => ({
    ...point,
    value,
    attributes: { ...point.attributes, [partKey]: part },
  }));
}
