import { performance } from 'node:perf_hooks';
import { disableHttpClients } from '@reqsight/http';
import {
  type Counter,
  Diagnostics,
  type Exporter,
  type FlushResult,
  type Gauge,
  type Histogram,
  type HistogramOptions,
  type InstrumentOptions,
  type LogLevel,
  type LogLevelDecision,
  type Operation,
  type OperationOptions,
  Pipeline,
  PipelineTracker,
  type PropertiesInput,
  type StartedOperation,
  sumStats,
  type TelemetryContext,
  whyLogsAreOff,
  withScope,
} from '@reqsight/telemetry';
import { watchUnsetVariables } from '../configuration/environment.ts';
import {
  type ClientOptions,
  type ClientUpdate,
  checkClientUpdate,
  mergeOptions,
} from '../configuration/options.ts';
import { resolveDisabledIntegrations, resolveSettings } from '../configuration/settings.ts';
import { warningLogger } from '../configuration/stdout-format.ts';
import { watchProcess } from '../lifecycle/process.ts';
import { Shutdown } from '../lifecycle/shutdown.ts';
import { OutputSet } from '../outputs/output-set.ts';
import type { Client, ClientStats, FlushOptions } from './client.ts';
import { captureConsole } from './console-capture.ts';
import { FindingsSwitch } from './findings.ts';
import { LiveMetricsSwitch } from './live-metrics.ts';
import { OutgoingTracking } from './outgoing-tracking.ts';
import { makeRoomInStacks } from './stack-limit.ts';

const FLUSH_TIMEOUT_MS = 10_000;
const MAX_TIMER_MS = 2 ** 31 - 1;

function timeoutOf(options: FlushOptions | undefined): number {
  const timeoutMs = options?.timeoutMs ?? FLUSH_TIMEOUT_MS;
  return timeoutMs >= 0 ? Math.min(timeoutMs, MAX_TIMER_MS) : FLUSH_TIMEOUT_MS;
}

export class RunningClient extends PipelineTracker implements Client {
  readonly pipeline: Pipeline;
  readonly findings: FindingsSwitch;
  options: ClientOptions = {};
  isOpen = false;
  disabledIntegrations: ReadonlySet<string> = new Set();
  private hasNewVariables = (): boolean => false;
  private hasStartedOperations = false;
  private readonly outputs = new OutputSet();
  private readonly outgoing: OutgoingTracking;
  private readonly liveMetrics: LiveMetricsSwitch;
  private readonly shutdown: Shutdown;

  constructor(options: ClientOptions) {
    super();
    const diagnostics = new Diagnostics(options.diagnostics ?? warningLogger(options));
    const settings = resolveSettings({}, this.outputs.current, diagnostics);
    this.pipeline = new Pipeline(diagnostics, settings);
    this.outgoing = new OutgoingTracking(this.pipeline, this.isDefault);
    this.liveMetrics = new LiveMetricsSwitch(this.pipeline);
    this.findings = new FindingsSwitch(this.pipeline);
    this.shutdown = new Shutdown(this.pipeline, this.outputs);
    this.configure(options);
  }

  protected get isDefault(): boolean {
    return false;
  }

  /** Merges validated options into the current ones. A closed client starts from the defaults. */
  configure(changes: ClientOptions): void {
    const { pipeline } = this;
    const options = mergeOptions(this.isOpen ? this.options : {}, changes);
    pipeline.drainAll();
    pipeline.diagnostics.logger = options.diagnostics ?? warningLogger(options);
    this.outputs.open(options, pipeline.diagnostics, FLUSH_TIMEOUT_MS);
    this.options = options;
    this.isOpen = true;
    this.applySettings();
    this.hasNewVariables = watchUnsetVariables();
    watchProcess(this.shutdown, true);
  }

  update(changes: ClientUpdate): void {
    checkClientUpdate(changes, 'changes');
    // Send the metrics counted so far, so that they keep the old common properties.
    if (changes.commonProperties) this.pipeline.metrics.sendCustom();
    this.options = mergeOptions(this.options, changes);
    this.applySettings();
  }

  /** For `reqsight/testing`: all items go to `exporter` alone, until this is given `undefined`. */
  overrideExporter(exporter: Exporter | undefined): void {
    this.pipeline.drainAll();
    this.outputs.overrideExporter(exporter);
    this.applySettings();
  }

  /**
   * Picks up variables that have been set since the client was configured. An app may load its
   * `.env` file after a module has used the client.
   */
  rereadEnvironment(): void {
    if (this.isOpen && this.hasNewVariables()) this.configure({});
  }

  /**
   * Starts tracking outgoing calls, unless the `outgoing` option is `false`. Adapters and other
   * code that starts operations call this.
   */
  trackOutgoingCalls(): void {
    if (!this.hasStartedOperations) this.rereadEnvironment();
    this.hasStartedOperations = true;
    this.outgoing.need();
  }

  override operation<Result>(
    options: OperationOptions,
    fn: (operation: Operation) => Result,
  ): Result {
    this.trackOutgoingCalls();
    return super.operation(options, fn);
  }

  override startOperation(options: OperationOptions): StartedOperation {
    this.trackOutgoingCalls();
    return super.startOperation(options);
  }

  override pipelineFor(_context: TelemetryContext | undefined): Pipeline {
    return this.pipeline;
  }

  withScope<Result>(properties: PropertiesInput, fn: () => Result): Result {
    return withScope(properties, fn);
  }

  counter(name: string, options?: InstrumentOptions): Counter {
    return this.pipeline.metrics.custom.instrument('counter', name, options);
  }

  histogram(name: string, options?: HistogramOptions): Histogram {
    return this.pipeline.metrics.custom.instrument('histogram', name, options);
  }

  gauge(name: string, options?: InstrumentOptions): Gauge {
    return this.pipeline.metrics.custom.instrument('gauge', name, options);
  }

  explainLogLevel(
    category: string,
    level: LogLevel | number,
    destination?: string,
  ): LogLevelDecision {
    const { pipeline } = this;
    const blocker = this.isOpen ? whyLogsAreOff(pipeline) : 'the client is closed';
    const line = { category: String(category ?? ''), level, destination };
    return pipeline.settings.logLevels.explain(line, blocker);
  }

  flush(options?: FlushOptions): Promise<FlushResult> {
    if (typeof options === 'function' || Object(options).callback) {
      this.pipeline.diagnostics.warn('flush', 'flush() calls no callback. Await its promise.');
    }
    if (this.shutdown.isExitRepeated) return Promise.resolve(this.shutdown.saveInsteadOfFlush());
    const timeoutMs = timeoutOf(options);
    const startedAt = performance.now();
    const leftMs = (): number => Math.max(0, startedAt + timeoutMs - performance.now());
    const send = (withinMs: number): Promise<FlushResult> => {
      const { frameQueue } = this.pipeline;
      this.pipeline.drain();
      if (frameQueue.size === 0) return this.outputs.flush(withinMs);
      return frameQueue.settle(withinMs / 2).then(() => this.outputs.flush(leftMs()));
    };
    const reading = this.pipeline.metrics.readGauges({
      waitMs: timeoutMs / 2,
      keepsProcessAlive: true,
    });
    return reading?.then(() => send(leftMs())) ?? send(timeoutMs);
  }

  async close(options?: FlushOptions): Promise<FlushResult> {
    // No promise is awaited here, because the client must be closed when this call returns.
    void this.pipeline.metrics.readGauges({ waitMs: 0 });
    this.pipeline.drainAll();
    this.isOpen = false;
    const closing = this.outputs.close(timeoutOf(options));
    this.applySettings();
    const result = await closing;
    // Remove the listeners only now, so that an exit during the last send still saves unsent items.
    watchProcess(this.shutdown, this.isOpen);
    return result;
  }

  stats(): ClientStats {
    const outputs = this.outputs.stats();
    return { ...sumStats([this.pipeline.stats(), ...Object.values(outputs)]), outputs };
  }

  private applySettings(): void {
    const { pipeline, options, isOpen } = this;
    pipeline.apply(resolveSettings(options, this.outputs.current, pipeline.diagnostics));
    this.disabledIntegrations = resolveDisabledIntegrations(options);
    if (this.isDefault) disableHttpClients(this.disabledIntegrations);
    this.outgoing.set(isOpen && options.outgoing);
    this.liveMetrics.set(pipeline.settings.enabled ? this.outputs.current.liveMetrics : undefined);
    const { enabled, isDevelopment, reportsFindings } = pipeline.settings;
    this.findings.set(pipeline.isOpen && enabled && (isDevelopment || reportsFindings));
    makeRoomInStacks(this, isOpen);
    captureConsole(this, isOpen && options.captureConsole === true);
  }
}
