import type { ContextFields } from './context-fields.ts';

export type PropertyValue = string | number | boolean;
export type Properties = Record<string, PropertyValue>;
export type Measurements = Record<string, number>;

/** In rising order; the index is the Application Insights severity level. */
export const SEVERITIES = ['verbose', 'information', 'warning', 'error', 'critical'] as const;
export type Severity = (typeof SEVERITIES)[number];

export type OperationKind = 'server' | 'consumer' | 'client' | 'producer' | 'internal';

/** Points at related work in another trace, such as one message of a batch. */
export interface Link {
  traceId: string;
  spanId: string;
}

interface ItemBase {
  /** Milliseconds since 1970. For an item with a duration, its start. */
  time: number;
  traceId: string | undefined;
  parentId: string | undefined;
  /** The name of the request or job that the item belongs to. */
  operationName: string | undefined;
  /** The percentage of such items that is kept. Each counts for `100 / sampleRate`. */
  sampleRate: number;
  /** Fields that differ from the client's. */
  context: ContextFields;
  properties: Properties;
  measurements: Measurements;
}

interface TimedItem extends ItemBase {
  id: string;
  name: string;
  /** Milliseconds. */
  duration: number;
}

interface SpanItem extends TimedItem {
  resultCode: string;
  success: boolean;
  /** Set for HTTP only. */
  method: string | undefined;
  /** A class or code that tells why it failed, where a result code does not. */
  errorType: string | undefined;
  links: Link[] | undefined;
  /** Detail under OpenTelemetry's semantic conventions, for outputs that have a place for it. */
  attributes: Properties | undefined;
}

export interface RequestItem extends SpanItem {
  readonly kind: 'request';
  operationKind: 'server' | 'consumer';
  url: string | undefined;
  /** The template that matched, for HTTP. */
  route: string | undefined;
  /** The calling application or the queue. */
  source: string | undefined;
  /** Whether `success` came from the status code alone, so an output may apply its own rule. */
  judgedByStatus: boolean;
}

export interface DependencyItem extends SpanItem {
  readonly kind: 'dependency';
  operationKind: 'client' | 'producer' | 'internal';
  type: string | undefined;
  target: string | undefined;
  /** The URL or the statement. */
  data: string | undefined;
}

export interface StackFrame {
  method: string;
  fileName: string | undefined;
  line: number | undefined;
  column: number | undefined;
}

export interface ExceptionDetail {
  typeName: string;
  message: string;
  /** Innermost call first. */
  frames: StackFrame[];
  /** The index of the error that has this one as its `cause` or among its `errors`. */
  outerIndex: number | undefined;
}

export interface ExceptionItem extends ItemBase {
  readonly kind: 'exception';
  /** The thrown error first, then its causes. */
  exceptions: ExceptionDetail[];
  severity: Severity;
}

export interface TraceItem extends ItemBase {
  readonly kind: 'trace';
  message: string;
  severity: Severity;
}

export interface EventItem extends ItemBase {
  readonly kind: 'event';
  name: string;
}

/**
 * The metrics that reqsight keeps itself, which each output names in its own way. Their dimensions
 * are the item's properties; one with no value is absent, and `synthetic` is `true` or absent.
 * The first four also have `role`, for items that were given a role name of their own.
 * - `requestDuration`: histogram, ms, of HTTP requests, by `method`, `route`, `resultCode`,
 *   `success` and `synthetic`
 * - `operationDuration`: the same for jobs and messages, by `kind`, `name`, `resultCode`, `success`
 *   and `synthetic`
 * - `dependencyDuration`: the same for calls and steps, by `type`, `target`, `method`,
 *   `resultCode`, `success` and `synthetic`
 * - `exceptions`: counter, by `type` and `synthetic`
 * - `cpuTime`: counter, s
 * - `cpuUtilization`: gauge, from 0 to 1 of all cores
 * - `residentMemory`, `heapUsed`, `availableMemory`: gauges, bytes
 * - `eventLoopDelay`: histogram, ms
 */
export type BuiltInMetric =
  | 'requestDuration'
  | 'operationDuration'
  | 'dependencyDuration'
  | 'exceptions'
  | 'cpuTime'
  | 'cpuUtilization'
  | 'residentMemory'
  | 'heapUsed'
  | 'availableMemory'
  | 'eventLoopDelay';

/** The dimension, set to `true`, of the series that takes all that is past a metric's cap. */
export const OVERFLOW_DIMENSION = 'overflow';

/** How an in-process instrument arrived at a metric item, for outputs that keep the difference. */
export interface MetricAggregation {
  instrument: 'counter' | 'histogram' | 'gauge';
  /** The item covers this long from its `time`. A counter's value is the rise in that span. */
  intervalMs: number;
  /** Set, and equal to the item's name, unless the metric is the app's own. */
  builtIn?: BuiltInMetric;
  unit?: string;
  description?: string;
  /** `counts[i]` values were at most `bounds[i]` and over the bound before; one more count ends it. */
  buckets?: { bounds: readonly number[]; counts: number[] };
}

export interface MetricItem extends ItemBase {
  readonly kind: 'metric';
  name: string;
  namespace: string | undefined;
  /** One measurement or, with `count`, the sum of many. Of the instruments, only histograms count. */
  value: number;
  count: number | undefined;
  min: number | undefined;
  max: number | undefined;
  stdDev: number | undefined;
  aggregation: MetricAggregation | undefined;
}

export interface AvailabilityItem extends TimedItem {
  readonly kind: 'availability';
  success: boolean;
  runLocation: string | undefined;
  message: string | undefined;
}

export interface PageViewItem extends TimedItem {
  readonly kind: 'pageView';
  url: string | undefined;
  referrerUri: string | undefined;
}

export type Item =
  | RequestItem
  | DependencyItem
  | ExceptionItem
  | TraceItem
  | EventItem
  | MetricItem
  | AvailabilityItem
  | PageViewItem;

export type ItemKind = Item['kind'];

/** Exceptions and failed requests: the items people need most, and the last to be given up. */
export function isFailure(item: Item): boolean {
  return item.kind === 'exception' || (item.kind === 'request' && !item.success);
}
