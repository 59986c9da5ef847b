export { CONTEXT_TAGS, type ContextFields } from './items/context-fields.ts';
export { commonFields, createDependency, createMetric, createRequest } from './items/create.ts';
export { errorTypeOf, isHttp } from './items/error-type.ts';
export { createException, errorTypeName } from './items/exceptions.ts';
export { FieldSet, withoutHidden } from './items/field-set.ts';
export {
  assignContext,
  assignProperties,
  type PropertiesInput,
  readProperties,
} from './items/fields.ts';
export { ITEM_KINDS } from './items/from-input.ts';
export { isGenAiContent, MAX_GEN_AI_CONTENT } from './items/gen-ai.ts';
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
} from './items/inputs.ts';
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
  type SourceLines,
  type StackFrame,
  type TraceItem,
} from './items/items.ts';
export { itemSize } from './items/size.ts';
export { parseStack } from './items/stack.ts';
export { hasStatement } from './items/statement.ts';
export { isRequestSuccess } from './items/success.ts';
export { correlationFields } from './logs/correlation-fields.ts';
export { DestinationLevels } from './logs/destination-levels.ts';
export { type LineFields, parseLine } from './logs/json-line.ts';
export {
  checkLogLevels,
  isStandardLevel,
  type LogLevel,
  type LogLevelDecision,
  LogLevels,
  type LogLevelsOption,
  levelNamed,
  severityOf,
} from './logs/levels.ts';
export {
  createLogItem,
  forwardedLineCount,
  forwardsLogs,
  type LogEntry,
  whyLogsAreOff,
} from './logs/log-item.ts';
export { readError } from './logs/logged-error.ts';
export { toLogProperties, toLogProperty } from './logs/properties.ts';
export { type LogLine, type LogTelemetry, submitLog } from './logs/track-log.ts';
export type { MetricKind, MetricRecorder } from './metrics/custom.ts';
export type {
  Counter,
  Dimensions,
  Gauge,
  GaugeCallback,
  Histogram,
  HistogramOptions,
  InstrumentOptions,
} from './metrics/instruments.ts';
export type { Metric, MetricDefinition } from './metrics/metric.ts';
export { checkMetricsOptions, type MetricsOptions } from './metrics/options.ts';
export {
  activeContext,
  BaseOperation,
  currentOperation,
  type OperationInit,
  scopeOf,
  type TelemetryContext,
} from './operations/base-operation.ts';
export { DependencyCall } from './operations/dependency-call.ts';
export { ManualOperation } from './operations/manual-operation.ts';
export { traceMetaTags } from './operations/meta-tags.ts';
export type {
  Operation,
  OperationOptions,
  OperationResult,
  StartedOperation,
  User,
} from './operations/operation.ts';
export { withScope } from './operations/scope.ts';
export { PipelineTracker, type Tracker } from './operations/tracker.ts';
export type { ErrorSource } from './pipeline/error-reports.ts';
export {
  applyDefaults,
  countDropped,
  type DeliveryStats,
  type Exporter,
  emptyStats,
  type FlushResult,
  type ItemDefaults,
  reportInvalid,
  type SaveMoment,
  type SentMetrics,
  sumFlushResults,
  sumStats,
} from './pipeline/exporter.ts';
export type { Hook, HookContext } from './pipeline/hooks.ts';
export type { CallProbe, Inspector } from './pipeline/inspector.ts';
export type { ItemContext, ItemOwner, RemoteCalls } from './pipeline/item-context.ts';
export { addNotes, isOwnItemQueued, notesOf } from './pipeline/item-notes.ts';
export { type ItemObserver, Pipeline, type PipelineSettings } from './pipeline/pipeline.ts';
export { wallTime } from './runtime/clock.ts';
export { Diagnostics, type DiagnosticsLogger } from './runtime/diagnostics.ts';
export { guardCallback } from './runtime/guard.ts';
export { type Interceptor, Patcher } from './runtime/patcher.ts';
export { isTracingSuppressed, suppressTracing } from './runtime/suppression.ts';
export { startInterval, startTimer, type Timer } from './runtime/timers.ts';
export { runUntracked } from './runtime/untracked.ts';
export {
  checkSamplingOption,
  type SamplingOptions,
  type SamplingRule,
} from './sampling/options.ts';
export { TraceSampler } from './sampling/trace-sampler.ts';
export { maskCallInputs } from './secrets/call-inputs.ts';
export { SecretMask } from './secrets/mask.ts';
export { checkStackTraceOptions, type StackTraceOptions } from './stacks/options.ts';
export { hasSourceLines } from './stacks/remote-item.ts';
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
} from './values/option-checks.ts';
export { escapeControls, stripTerminalCodes } from './values/terminal.ts';
export { copyText, REDACTED, truncate, unquote } from './values/text.ts';
export { TextCache } from './values/text-cache.ts';
export {
  isError,
  isHeaderField,
  isObject,
  isThenable,
  readField,
  toOptionalText,
  toRedactedText,
  toText,
} from './values/values.ts';
export { VERSION } from './version.ts';
