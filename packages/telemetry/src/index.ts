export { Call } from './call.ts';
export {
  aBoolean,
  aFunction,
  aNumber,
  anObject,
  aString,
  type Check,
  type Checks,
  check,
  isRecord,
  listOf,
  oneOf,
  rejectOption,
  shape,
} from './checks.ts';
export { wallTime } from './clock.ts';
export { CONTEXT_TAGS, type ContextFields } from './context-fields.ts';
export { commonFields, createDependency, createRequest } from './create-item.ts';
export { Diagnostics, type DiagnosticsLogger } from './diagnostics.ts';
export type { ErrorSource } from './error-reports.ts';
export { escapeControls, stripTerminalCodes } from './escape-controls.ts';
export { createException, errorTypeName } from './exceptions.ts';
export {
  countDropped,
  type DeliveryStats,
  type Exporter,
  emptyStats,
  type FlushResult,
  type ItemDefaults,
  reportInvalid,
  type SaveMoment,
  sumFlushResults,
  sumStats,
} from './exporter.ts';
export { FieldSet, withoutHidden } from './field-set.ts';
export { assignContext, assignProperties, type PropertiesInput, readProperties } from './fields.ts';
export { activeFrame, claimError, runUntracked, type TelemetryFrame } from './frame.ts';
export { ITEM_KINDS } from './from-input.ts';
export { guardCallback } from './guard.ts';
export type { Hook, HookContext } from './hooks.ts';
export type {
  AnyTelemetry,
  AvailabilityTelemetry,
  DependencyTelemetry,
  EventTelemetry,
  ExceptionTelemetry,
  MetricTelemetry,
  PageViewTelemetry,
  RequestTelemetry,
  TraceTelemetry,
} from './inputs.ts';
export { itemSize } from './item-size.ts';
export {
  type AvailabilityItem,
  type BuiltInMetric,
  type DependencyItem,
  type EventItem,
  type ExceptionDetail,
  type ExceptionItem,
  type Item,
  type ItemKind,
  isFailure,
  type Link,
  type Measurements,
  type MetricAggregation,
  type MetricItem,
  OVERFLOW_DIMENSION,
  type PageViewItem,
  type Properties,
  type PropertyValue,
  type RequestItem,
  SEVERITIES,
  type Severity,
  type StackFrame,
  type TraceItem,
} from './items.ts';
export { currentOperation, LiveOperation, type LiveOperationInit } from './live-operation.ts';
export { createLogItem, type LogEntry, logObstacle, takesLogs } from './log-item.ts';
export {
  checkLogLevels,
  type LogLevel,
  type LogLevelDecision,
  LogLevels,
  type LogLevelsOption,
  levelNamed,
} from './log-levels.ts';
export { ManualOperation } from './manual-operation.ts';
export type {
  Counter,
  Dimensions,
  Gauge,
  Histogram,
  HistogramOptions,
  InstrumentOptions,
} from './metrics/instruments.ts';
export type { Metric, MetricDefinition } from './metrics/metric.ts';
export { checkMetricsOptions, type MetricsOptions } from './metrics/options.ts';
export type {
  Operation,
  OperationOptions,
  OperationResult,
  StartedOperation,
  User,
} from './operation.ts';
export { type Interceptor, Patcher } from './patcher.ts';
export { Pipeline, type PipelineSettings } from './pipeline.ts';
export {
  checkSamplingOption,
  type SamplingOptions,
  type SamplingRule,
} from './sampling/options.ts';
export { scopeOf, withScope } from './scope.ts';
export { SecretMask } from './secrets/mask.ts';
export { isRequestSuccess } from './success.ts';
export { isTracingSuppressed, suppressTracing } from './suppression.ts';
export { copyText, REDACTED, truncate, unquote } from './text.ts';
export { startInterval, startTimer, type Timer } from './timers.ts';
export { PipelineTracker, type Tracker } from './tracker.ts';
export {
  isError,
  isHeaderField,
  isObject,
  isThenable,
  readField,
  toDiscreetText,
  toText,
} from './values.ts';
export { VERSION } from './version.ts';
