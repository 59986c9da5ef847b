// Gives the built-in metrics the names and dimensions by which the portal knows them.
import {
  type BuiltInMetric,
  type ItemDefaults,
  type ItemKind,
  type MetricAggregation,
  type MetricItem,
  OVERFLOW_DIMENSION,
  type Properties,
  type PropertyValue,
} from '@reqsight/telemetry';
import { fragment, type JsonFragment } from './line-writer.ts';

interface StandardMetric {
  readonly id: string;
  readonly name: string;
  /** The portal's name for each of our dimensions that it has a place for. */
  readonly dimensions: Readonly<Record<string, string>>;
}

interface PerformanceCounter {
  readonly name: string;
  readonly convert?: (value: number, intervalMs: number) => number;
}

const REQUESTS: StandardMetric = {
  id: 'requests/duration',
  name: 'Server response time',
  dimensions: { success: 'Request.Success', resultCode: 'request/resultCode' },
};

const PROCESS = '\\Process(??APP_WIN32_PROC??)\\';

const PORTAL_METRICS: Readonly<Record<BuiltInMetric, StandardMetric | PerformanceCounter>> = {
  requestDuration: REQUESTS,
  operationDuration: REQUESTS,
  dependencyDuration: {
    id: 'dependencies/duration',
    name: 'Dependency duration',
    dimensions: {
      success: 'Dependency.Success',
      type: 'Dependency.Type',
      target: 'dependency/target',
      resultCode: 'dependency/resultCode',
    },
  },
  exceptions: { id: 'exceptions/count', name: 'Exceptions', dimensions: {} },
  cpuTime: {
    name: `${PROCESS}% Processor Time`,
    convert: (seconds, intervalMs) => (100 * seconds * 1000) / intervalMs,
  },
  cpuUtilization: {
    name: `${PROCESS}% Processor Time Normalized`,
    convert: (share) => 100 * share,
  },
  residentMemory: { name: `${PROCESS}Private Bytes` },
  availableMemory: { name: '\\Memory\\Available Bytes' },
  heapUsed: { name: 'Heap Used Bytes' },
  eventLoopDelay: { name: 'Event Loop Delay' },
};

function counted(extractor: string): JsonFragment {
  return fragment(`"_MS.ProcessedByMetricExtractors":"(Name:'${extractor}', Ver:'1.1')",`);
}

/** A member of `properties` which tells the service not to count the item a second time. */
export const EXTRACTOR_MARKS: Readonly<Partial<Record<ItemKind, JsonFragment>>> = {
  request: counted('Requests'),
  dependency: counted('Dependencies'),
  exception: counted('Exceptions'),
};

function toPortalValue(value: PropertyValue): PropertyValue {
  if (typeof value !== 'boolean') return value;
  return value ? 'True' : 'False';
}

function portalDimensions(
  { id, dimensions }: StandardMetric,
  ours: Properties,
  intervalMs: number,
  { context }: ItemDefaults,
): Properties {
  const all = {
    '_MS.MetricId': id,
    '_MS.IsAutocollected': true,
    '_MS.AggregationIntervalMs': Math.round(intervalMs),
    'cloud/roleName': ours.role ?? context.roleName,
    'cloud/roleInstance': context.roleInstance,
    'operation/synthetic': Boolean(ours.synthetic ?? context.syntheticSource),
    [OVERFLOW_DIMENSION]: ours[OVERFLOW_DIMENSION],
    ...Object.fromEntries(Object.entries(dimensions).map(([our, their]) => [their, ours[our]])),
  };
  const properties: Properties = {};
  for (const [name, value] of Object.entries(all)) {
    if (value !== undefined) properties[name] = toPortalValue(value);
  }
  return properties;
}

/**
 * Converts a built-in metric to the portal's form. The app's own metrics are returned unchanged.
 */
export function toPortalMetric(item: MetricItem, defaults: ItemDefaults): MetricItem {
  const { builtIn, intervalMs = 0 }: Partial<MetricAggregation> = item.aggregation ?? {};
  if (builtIn === undefined) return item;
  const metric = PORTAL_METRICS[builtIn];
  const { name } = metric;
  if (!('id' in metric)) {
    return { ...item, name, value: metric.convert?.(item.value, intervalMs) ?? item.value };
  }
  const properties = portalDimensions(metric, item.properties, intervalMs, defaults);
  // The portal charts exceptions by `count`, but our counters hold that number in `value`.
  return { ...item, name, properties, count: item.count ?? item.value };
}
