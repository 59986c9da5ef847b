// Each type that the release exports. This file is only type-checked.
export type {
  AnyTelemetry,
  AvailabilityItem,
  AvailabilityTelemetry,
  CallEndpoint,
  CallFilter,
  Client,
  ClientOptions,
  ClientStats,
  ClientUpdate,
  ContextFields,
  Counter,
  DeliveryOptions,
  DeliveryStats,
  DependencyItem,
  DependencyTelemetry,
  DiagnosticsLogger,
  Dimensions,
  EventItem,
  EventTelemetry,
  ExceptionItem,
  ExceptionTelemetry,
  FlushOptions,
  FlushResult,
  Gauge,
  Histogram,
  HistogramOptions,
  Hook,
  HookContext,
  InstrumentOptions,
  Item,
  LogLevel,
  LogLevelDecision,
  MetricItem,
  MetricsOptions,
  MetricTelemetry,
  Operation,
  OperationOptions,
  OtlpOptions,
  OutgoingOptions,
  PageViewItem,
  PageViewTelemetry,
  RequestItem,
  RequestTelemetry,
  SamplingOptions,
  SamplingRule,
  Severity,
  StartedOperation,
  TokenCredential,
  TraceItem,
  TraceTelemetry,
} from 'reqsight';
export type { InstrumentOptions as AmqplibInstrumentOptions } from 'reqsight/amqplib';
export type {
  HeaderBag,
  HeaderFormat,
  RequestId,
  TraceContext,
  Traceparent,
} from 'reqsight/correlation';
export type { AiMiddlewareOptions as ExpressAiMiddlewareOptions } from 'reqsight/express';
export type { AiPluginOptions } from 'reqsight/fastify';
export type { AiHandlerOptions } from 'reqsight/http';
export type { AiMiddlewareOptions as KoaAiMiddlewareOptions } from 'reqsight/koa';
export type { InstrumentOptions as Mysql2InstrumentOptions } from 'reqsight/mysql2';
export type { BridgeOptions } from 'reqsight/otel';
export type { InstrumentOptions as PgInstrumentOptions } from 'reqsight/pg';
export type { TelemetryLogOptions } from 'reqsight/pino';
export type { PrometheusHandler, PrometheusOptions } from 'reqsight/prometheus';
export type { InstrumentOptions as RedisInstrumentOptions } from 'reqsight/redis';
export type { CapturedTelemetry, CaptureOptions, WaitOptions } from 'reqsight/testing';
