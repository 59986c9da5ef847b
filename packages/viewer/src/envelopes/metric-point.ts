import type { Aggregate } from '../api.ts';
import { type Fields, listOfFields, numberOf, textOf, textsOf } from './values.ts';

export interface MetricPoint extends Aggregate {
  readonly name: string;
  /** The dimensions are formatted as `key=value, key=value`. */
  readonly dimensions: string;
  /** Whether an SDK sends it by itself: a standard metric, a performance counter or a heartbeat. */
  readonly isBuiltIn: boolean;
}

const BUILT_IN_NAME = /^\\|^(?:HeartbeatState|Heap Used Bytes|Event Loop Delay|_[A-Z]+_)$/;
const NOT_A_DIMENSION = /^_MS\.|^cloud\/role/;

export function metricPointOf(data: Fields): MetricPoint | undefined {
  const [point] = listOfFields(data.metrics);
  const name = textOf(point?.name);
  const sum = numberOf(point?.value);
  if (!point || name === undefined || sum === undefined) return undefined;
  const count = Math.max(numberOf(point.count) ?? 1, 1);
  const namespace = textOf(point.ns);
  const properties = textsOf(data.properties);
  return {
    name: namespace ? `${namespace}/${name}` : name,
    dimensions: Object.keys(properties)
      .filter((key) => !NOT_A_DIMENSION.test(key))
      .sort()
      .map((key) => `${key}=${properties[key]}`)
      .join(', '),
    isBuiltIn: BUILT_IN_NAME.test(name) || /^true$/i.test(properties['_MS.IsAutocollected'] ?? ''),
    sum,
    count,
    min: numberOf(point.min) ?? sum / count,
    max: numberOf(point.max) ?? sum / count,
  };
}
