// The arguments of the track methods. They match those of `applicationinsights` 2.x.
import type { ContextFields } from './context-fields.ts';
import type { PropertiesInput } from './fields.ts';
import type { Severity } from './items.ts';

/** A name, or the number Application Insights gives it: 0 is verbose and 4 is critical. */
export type SeverityInput = Severity | 0 | 1 | 2 | 3 | 4;

export interface Telemetry {
  /** When it happened or, with a duration, began. @defaultValue now, less the duration */
  time?: Date | number;
  properties?: PropertiesInput;
  measurements?: Readonly<Record<string, number>>;
  context?: ContextFields;
  /** Context fields and operation ids by their `ai.*` tag names. */
  tagOverrides?: Readonly<Record<string, string>>;
  /** Handed to hooks, and never sent. */
  contextObjects?: Readonly<Record<string, unknown>>;
}

interface TimedTelemetry extends Telemetry {
  name: string;
  /** @defaultValue a new span id, which the track method returns */
  id?: string;
  /** Milliseconds. @defaultValue 0 */
  duration?: number;
}

export interface EventTelemetry extends Telemetry {
  name: string;
}

export interface TraceTelemetry extends Telemetry {
  message: string;
  /** @defaultValue 'information' */
  severity?: SeverityInput;
}

export interface ExceptionTelemetry extends Telemetry {
  /** Anything that can be thrown. */
  exception: unknown;
  /** @defaultValue 'error' */
  severity?: SeverityInput;
}

export interface MetricTelemetry extends Omit<Telemetry, 'measurements'> {
  name: string;
  namespace?: string;
  /** One measurement or, with `count`, the sum of that many. */
  value: number;
  count?: number;
  min?: number;
  max?: number;
  stdDev?: number;
}

export interface RequestTelemetry extends TimedTelemetry {
  url?: string;
  source?: string;
  resultCode?: string | number;
  /** @defaultValue true unless `resultCode` is 400 or more, other than 401 */
  success?: boolean;
}

export interface DependencyTelemetry extends TimedTelemetry {
  dependencyTypeName?: string;
  /** @defaultValue the host in `data`, if that is a URL */
  target?: string;
  /** The URL or the statement. */
  data?: string;
  resultCode?: string | number;
  /** @defaultValue true unless `resultCode` is 400 or more */
  success?: boolean;
}

export interface AvailabilityTelemetry extends TimedTelemetry {
  success: boolean;
  runLocation?: string;
  message?: string;
}

export interface PageViewTelemetry extends Omit<TimedTelemetry, 'name'> {
  /** @defaultValue `url`, without its query */
  name?: string;
  url?: string;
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
