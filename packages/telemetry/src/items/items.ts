import type { ContextFields } from './context-fields.ts';

/** The value of a custom property on an item. */
export type PropertyValue = string | number | boolean;
/** The custom properties of an item, by name. */
export type Properties = Record<string, PropertyValue>;
/** The custom numbers of an item, by name. */
export type Measurements = Record<string, number>;

/** In rising order; the index is the Application Insights severity level. */
export const SEVERITIES = ['verbose', 'information', 'warning', 'error', 'critical'] as const;
/** The severity of a log message or an exception. */
export type Severity = (typeof SEVERITIES)[number];

/** An operation's span kind. `server` and `consumer` are requests; the others are dependencies. */
export type OperationKind = 'server' | 'consumer' | 'client' | 'producer' | 'internal';

/** Points at related work in another trace, such as one message of a batch. */
export interface Link {
  /** The related trace's id, as 32 hexadecimal digits. */
  traceId: string;
  /** The related span's id, as 16 hexadecimal digits. */
  spanId: string;
}

interface ItemBase {
  /** Milliseconds since 1970. For an item with a duration, its start. */
  time: number;
  /** The id of the item's trace, which Application Insights calls the operation id. */
  traceId: string | undefined;
  /** The id of the operation or call that caused the item. */
  parentId: string | undefined;
  /** The name of the request or job that the item belongs to. */
  operationName: string | undefined;
  /** The percentage of such items that is kept. Each counts for `100 / sampleRate`. */
  sampleRate: number;
  /** The context fields that override the client's. */
  context: ContextFields;
  /** Custom properties, by name. */
  properties: Properties;
  /** Custom numbers, by name. */
  measurements: Measurements;
}

interface TimedItem extends ItemBase {
  /** The item's id, which its children have as `parentId`. */
  id: string;
  /** The name that the item is grouped by. */
  name: string;
  /** The duration in milliseconds. */
  duration: number;
}

interface SpanItem extends TimedItem {
  /** The HTTP status or another result code. It is `'0'` if there is none. */
  resultCode: string;
  /** Whether the request or call succeeded. */
  success: boolean;
  /** The HTTP method, or `undefined` for work that is not HTTP. */
  method: string | undefined;
  /** A class or code that tells why it failed, where a result code does not. */
  errorType: string | undefined;
  /** Related work in other traces. */
  links: Link[] | undefined;
  /** Detail under OpenTelemetry's semantic conventions, for outputs that have a place for it. */
  attributes: Properties | undefined;
  /** The trace's W3C `tracestate`. */
  traceState?: string | undefined;
  /** The trace's W3C flags, as a bit mask. */
  traceFlags?: number | undefined;
  /** Whether `parentId` came from another process, or `undefined` if that is not known. */
  hasRemoteParent?: boolean | undefined;
}

/** An incoming request, a job or a consumed message. */
export interface RequestItem extends SpanItem {
  readonly kind: 'request';
  /** `consumer` for a consumed message, otherwise `server`. */
  operationKind: 'server' | 'consumer';
  /** The URL that was requested. */
  url: string | undefined;
  /** The HTTP route template that matched, such as `/orders/:id`. */
  route: string | undefined;
  /** The calling application or the queue. */
  source: string | undefined;
  /** Whether `success` came from the status code alone, so an output may apply its own rule. */
  judgedByStatus: boolean;
}

/** An outgoing call, a sent message or a step inside the process. */
export interface DependencyItem extends SpanItem {
  readonly kind: 'dependency';
  /** `client` for a call, `producer` for a sent message and `internal` for a step. */
  operationKind: 'client' | 'producer' | 'internal';
  /** The type of the dependency, such as `InProc` or `Queue Message`. */
  type: string | undefined;
  /** The server or queue that was called. */
  target: string | undefined;
  /** The URL or the statement. */
  data: string | undefined;
  /** Whether the caller gave up the call before its result came, other than by a timeout. */
  canceled?: boolean | undefined;
}

/** The lines of a source file around a stack frame's own. */
export interface SourceLines {
  /** The number of the first of `lines`, counted from 1. */
  firstLine: number;
  lines: string[];
}

/** One call in an error's stack trace. */
export interface StackFrame {
  /** The function's name, or `<anonymous>`. */
  method: string;
  /** The path or URL of the source file. */
  fileName: string | undefined;
  /** The line number, counted from 1. */
  line: number | undefined;
  /** The column number, counted from 1. */
  column: number | undefined;
  /** True for the code of a package or of the runtime, and false for the app's. Not enumerable. */
  isLibrary?: boolean;
  /**
   * Set on an error's innermost app frame, for the terminal, the viewer and a test's capture. Not
   * enumerable.
   */
  source?: SourceLines;
}

/** One error of an exception item: the thrown error or one of its causes. */
export interface ExceptionDetail {
  /** The error's name or class, or `NonError` for a thrown value that is not an object. */
  typeName: string;
  /** The error's message, or its type name if the message is empty. */
  message: string;
  /** The stack frames, innermost call first. */
  frames: StackFrame[];
  /** The index of the error that has this one as its `cause` or among its `errors`. */
  outerIndex: number | undefined;
}

/** A recorded error and its causes. */
export interface ExceptionItem extends ItemBase {
  readonly kind: 'exception';
  /** The thrown error first, then its causes. */
  exceptions: ExceptionDetail[];
  severity: Severity;
}

/** A log message, which Application Insights calls a trace. */
export interface TraceItem extends ItemBase {
  readonly kind: 'trace';
  message: string;
  severity: Severity;
}

/** A named event from `trackEvent()`. */
export interface EventItem extends ItemBase {
  readonly kind: 'event';
  name: string;
  /** True for an event of an OpenTelemetry span, which Application Insights lists as a trace. */
  isSpanEvent?: boolean;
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
 *
 * The durations of HTTP requests and calls are also split by `scheme` and `errorType`. The
 * measurements of `cpuTime` and `cpuUtilization` give their value by mode, and those of `heapUsed`
 * by heap space.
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

/**
 * The dimension, set to `true`, of the series that collects values past a metric's series limit.
 */
export const OVERFLOW_DIMENSION = 'overflow';

/** Describes how a counter, histogram or gauge produced a metric item. */
export interface MetricAggregation {
  instrument: 'counter' | 'histogram' | 'gauge';
  /**
   * The milliseconds covered, starting at the item's `time`. A counter's value is its increase over
   * this interval.
   */
  intervalMs: number;
  /** The name of the built-in metric, equal to the item's name. It is absent for custom metrics. */
  builtIn?: BuiltInMetric;
  /** True if a gauge's callback gave the value, which then holds for this interval only. */
  observed?: boolean;
  /** True for OpenTelemetry's up-down counter: a gauge whose series can be added together. */
  isUpDown?: boolean;
  unit?: string;
  description?: string;
  /**
   * A histogram's buckets. `counts[i]` is the number of values above `bounds[i - 1]` and at most
   * `bounds[i]`. One extra count at the end is for values above the last bound.
   */
  buckets?: { bounds: readonly number[]; counts: number[] };
}

/** A value from `trackMetric()`, or one metric series aggregated over an interval. */
export interface MetricItem extends ItemBase {
  readonly kind: 'metric';
  name: string;
  /** The metric namespace in Application Insights. */
  namespace: string | undefined;
  /**
   * One measurement or, with `count`, the sum of that many. A counter reports its increase, a gauge
   * its last value and a histogram its sum.
   */
  value: number;
  /** How many measurements `value` is the sum of. Counters and gauges do not set it. */
  count: number | undefined;
  /** The smallest of the aggregated measurements. */
  min: number | undefined;
  /** The largest of the aggregated measurements. */
  max: number | undefined;
  /** The standard deviation of the aggregated measurements. */
  stdDev: number | undefined;
  /** How the value was aggregated, or `undefined` for an item from `trackMetric()`. */
  aggregation: MetricAggregation | undefined;
}

/** The result of an availability test, from `trackAvailability()`. */
export interface AvailabilityItem extends TimedItem {
  readonly kind: 'availability';
  success: boolean;
  runLocation: string | undefined;
  message: string | undefined;
}

/** A page view, from `trackPageView()`. */
export interface PageViewItem extends TimedItem {
  readonly kind: 'pageView';
  url: string | undefined;
  referrerUri: string | undefined;
}

/** One piece of telemetry, as hooks and outputs see it. Check `kind` to narrow the type. */
export type Item =
  | RequestItem
  | DependencyItem
  | ExceptionItem
  | TraceItem
  | EventItem
  | MetricItem
  | AvailabilityItem
  | PageViewItem;

/** The `kind` of an item, such as `request` or `exception`. */
export type ItemKind = Item['kind'];

/** Whether the item is an exception or a failed request. These matter most, so are dropped last. */
export function isFailure(item: Item): boolean {
  return item.kind === 'exception' || (item.kind === 'request' && !item.success);
}
