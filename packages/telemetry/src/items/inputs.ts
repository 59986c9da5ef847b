// The arguments of the track methods. They match those of `applicationinsights` 2.x.
import type { ContextFields } from './context-fields.ts';
import type { PropertiesInput } from './fields.ts';
import type { Severity } from './items.ts';

/** A name, or the number Application Insights gives it: 0 is verbose and 4 is critical. */
export type SeverityInput = Severity | 0 | 1 | 2 | 3 | 4;

/** The fields that the track methods have in common. */
export interface Telemetry {
  /**
   * When the item happened or began, as a `Date` or milliseconds since 1970.
   * @defaultValue now, minus the duration if there is one
   */
  time?: Date | number;
  /** Custom properties. Objects become JSON. */
  properties?: PropertiesInput;
  /** Custom numbers. A value that is not finite is left out, with a warning. */
  measurements?: Readonly<Record<string, number>>;
  /** Context fields that override those of the operation and the client. */
  context?: ContextFields;
  /** Context fields and operation ids by their `ai.*` tag names. */
  tagOverrides?: Readonly<Record<string, string>>;
  /** Objects that hooks receive as `contextObjects`. They are never sent. */
  contextObjects?: Readonly<Record<string, unknown>>;
}

interface TimedTelemetry extends Telemetry {
  /** The name that the item is grouped by, such as `GET /orders/:id`. */
  name: string;
  /** The item's id, which the track method returns. @defaultValue a new span id */
  id?: string;
  /** The duration in milliseconds. @defaultValue 0 */
  duration?: number;
}

/** The argument of `trackEvent()`. */
export interface EventTelemetry extends Telemetry {
  /** The name of the event. It must not be empty. */
  name: string;
}

/** The argument of `trackTrace()`. */
export interface TraceTelemetry extends Telemetry {
  /** The log message. It must not be empty. */
  message: string;
  /** A severity name, or a number from 0 (verbose) to 4 (critical). @defaultValue 'information' */
  severity?: SeverityInput;
}

/** The argument of `trackException()`. */
export interface ExceptionTelemetry extends Telemetry {
  /** An error or any other thrown value. `cause` and `errors` are followed, up to ten in all. */
  exception: unknown;
  /** A severity name, or a number from 0 (verbose) to 4 (critical). @defaultValue 'error' */
  severity?: SeverityInput;
}

/** The argument of `trackMetric()`. */
export interface MetricTelemetry extends Omit<Telemetry, 'measurements'> {
  /** The name of the metric. It must not be empty. */
  name: string;
  /** The metric namespace in Application Insights. */
  namespace?: string;
  /** One measurement or, with `count`, the sum of that many. */
  value: number;
  /** How many measurements `value` is the sum of. */
  count?: number;
  /** The smallest of the aggregated measurements. */
  min?: number;
  /** The largest of the aggregated measurements. */
  max?: number;
  /** The standard deviation of the aggregated measurements. */
  stdDev?: number;
}

/** The argument of `trackRequest()`. */
export interface RequestTelemetry extends TimedTelemetry {
  /** The URL that was requested. */
  url?: string;
  /** The calling application or the queue. */
  source?: string;
  /** The HTTP status or another result code. @defaultValue '0' */
  resultCode?: string | number;
  /**
   * Whether the request succeeded.
   * @defaultValue true unless `resultCode` is 400 or more, other than 401
   */
  success?: boolean;
}

/** The argument of `trackDependency()`. */
export interface DependencyTelemetry extends TimedTelemetry {
  /** The type of the dependency, such as `HTTP` or `SQL`. */
  dependencyTypeName?: string;
  /** The server that was called. @defaultValue the host in `data`, if that is a URL */
  target?: string;
  /** The URL or the statement. */
  data?: string;
  /** The HTTP status or another result code. @defaultValue '0' */
  resultCode?: string | number;
  /** Whether the call succeeded. @defaultValue true unless `resultCode` is 400 or more */
  success?: boolean;
}

/** The argument of `trackAvailability()`. */
export interface AvailabilityTelemetry extends TimedTelemetry {
  /** Whether the test passed. */
  success: boolean;
  /** Where the test ran, such as a region. */
  runLocation?: string;
  /** A description of the result, such as the reason for a failure. */
  message?: string;
}

/** The argument of `trackPageView()`. */
export interface PageViewTelemetry extends Omit<TimedTelemetry, 'name'> {
  /** The name of the page. @defaultValue `url`, without its query and fragment */
  name?: string;
  /** The URL of the page. */
  url?: string;
  /** The URL of the page that led to this one. */
  referrerUri?: string;
}

export interface TelemetryByKind {
  event: EventTelemetry;
  trace: TraceTelemetry;
  exception: ExceptionTelemetry;
  metric: MetricTelemetry;
  request: RequestTelemetry;
  dependency: DependencyTelemetry;
  availability: AvailabilityTelemetry;
  pageView: PageViewTelemetry;
}

/** The argument of any track method, with a `kind` that says which. */
export type AnyTelemetry = {
  [Kind in keyof TelemetryByKind]: { kind: Kind } & TelemetryByKind[Kind];
}[keyof TelemetryByKind];
