import {
  addHierarchy,
  childContext,
  contextFromRoot,
  contextId,
  type HeaderFormat,
  runInFrame,
  SAMPLED,
  type TraceContext,
} from '@reqsight/correlation';
import type { Diagnostics } from './diagnostics.ts';
import { ErrorReports } from './error-reports.ts';
import {
  countDropped,
  type DeliveryStats,
  type Exporter,
  emptyStats,
  type ItemDefaults,
  reportInvalid,
} from './exporter.ts';
import { withoutHidden } from './field-set.ts';
import type { TelemetryFrame } from './frame.ts';
import { type Hook, runHooks } from './hooks.ts';
import type { DependencyItem, Item, MetricItem, Properties, RequestItem } from './items.ts';
import type { LiveOperation } from './live-operation.ts';
import type { LogLevels } from './log-levels.ts';
import { MetricRegistry, type MetricsSettings } from './metrics/registry.ts';
import type { SamplingOptions } from './sampling/options.ts';
import { Sampler } from './sampling/sampler.ts';
import { WaitingRoom } from './waiting-room.ts';

export interface PipelineSettings extends MetricsSettings {
  readonly headerFormat: HeaderFormat;
  /** The id of the Application Insights resource, which `Request-Context` headers carry. */
  readonly applicationId: string | undefined;
  readonly defaults: ItemDefaults;
  readonly hooks: readonly Hook[];
  readonly logLevels: LogLevels;
  readonly sampling: SamplingOptions | undefined;
  readonly exporters: readonly Exporter[];
}

/** The way of every item: operation, mask, hooks, metrics, sampler, exporters. Nothing throws. */
export class Pipeline {
  readonly diagnostics: Diagnostics;
  readonly metrics: MetricRegistry;
  readonly errorReports = new ErrorReports();
  /** Each runs once, when the client next closes. */
  readonly closeListeners = new Set<() => void>();
  settings!: PipelineSettings;
  private defaults!: ItemDefaults;
  /** Hooks see and may remove the common properties, so exporters must not add them again. */
  private defaultsAfterHooks!: ItemDefaults;
  /** How many items have gone to the exporters. */
  exported = 0;
  private isInHook = false;
  /** Made when sampling is first turned on. */
  private sampler: Sampler | undefined = undefined;
  private readonly counts = emptyStats();
  private readonly waitingRoom = new WaitingRoom((item, operation) => this.pass(item, operation));

  constructor(diagnostics: Diagnostics, settings: PipelineSettings) {
    this.diagnostics = diagnostics;
    this.metrics = new MetricRegistry(diagnostics, {
      send: (item) => this.passAggregate(item),
      drop: (reason) => this.drop(reason),
    });
    this.apply(settings);
  }

  apply(settings: PipelineSettings): void {
    this.settings = settings;
    this.metrics.apply(settings);
    if (settings.sampling) {
      this.sampler ??= new Sampler({
        send: (item, defaults) => this.export(item, defaults),
        drop: (reason) => this.drop(reason),
      });
    }
    this.sampler?.apply(settings.sampling);
    if (!this.isOpen) this.close();
    this.defaults = { ...settings.defaults, isCounted: this.metrics.sends('standard') };
    this.defaultsAfterHooks = { ...this.defaults, properties: {} };
  }

  get isOpen(): boolean {
    return this.settings.exporters.length > 0;
  }

  /** Takes on a trace that begins or enters here, and makes its sampled flag tell the truth. */
  adoptTrace(trace: TraceContext): TraceContext {
    if (!this.settings.enabled) {
      // A caller's decision passes through, as it would if this service had no tracking.
      if (trace.parentId === undefined) trace.traceFlags &= ~SAMPLED;
    } else if (this.sampler) this.sampler.flagStart(trace);
    else trace.traceFlags |= SAMPLED;
    return trace;
  }

  /** For a trace about to be passed on: its route or a failure may have changed the decision. */
  updateFlag(frame: TelemetryFrame | undefined, trace = frame?.trace): void {
    if (this.sampler === undefined || !this.settings.enabled || frame?.silent) return;
    if (trace) this.sampler.flag(trace, this.ownRoot(frame?.operation));
  }

  startTrace(root?: string): TraceContext {
    const trace = contextFromRoot(root);
    if (this.settings.headerFormat === 'hierarchical') addHierarchy(trace);
    return this.adoptTrace(trace);
  }

  /** The context for a call or step made in `frame`: its child, or else a new trace. */
  childTrace(frame: TelemetryFrame | undefined): TraceContext {
    if (frame?.trace) {
      this.updateFlag(frame);
      return childContext(frame.trace);
    }
    const trace = this.startTrace();
    this.updateFlag(frame, trace);
    return trace;
  }

  /** Records an item that was caused in `frame`. Ids that the item already has are kept. */
  submit(item: Item, frame: TelemetryFrame | undefined): void {
    if (!this.settings.enabled || frame?.silent) return;
    if (frame?.trace && item.traceId === undefined) {
      item.traceId = frame.trace.traceId;
      item.parentId ??= contextId(frame.trace);
    }
    const { properties } = item;
    const operation = frame?.operation;
    if (frame?.scope) item.properties = { ...(frame.scope as Properties), ...properties };
    for (let step = operation; step; step = step.parent) step.stamp(item);
    if (item.properties !== properties) withoutHidden(item.properties);
    if (item.kind === 'exception') this.sampler?.expectException(this.ownRoot(operation));
    const nameMayChange = operation?.root.request !== undefined && !operation.root.ended;
    if (nameMayChange && !this.isInHook) this.waitingRoom.add(item, operation);
    else this.pass(item, operation);
  }

  /** Records an operation's own item, after any children that were waiting for its name. */
  conclude(item: RequestItem | DependencyItem, operation: LiveOperation): void {
    const sampler = operation.root === operation ? this.sampler : undefined;
    sampler?.expectEnd(operation);
    this.waitingRoom.release(operation);
    this.submit(item, operation.frame);
    sampler?.end(operation, item);
  }

  /** Hands the exporters all that the app has tracked. */
  drain(): void {
    this.waitingRoom.releaseAll();
    this.sampler?.buffer.drain();
    this.metrics.sendCustom();
  }

  /** Adds the standard metrics, for when the exporters may get no other chance. */
  drainAll(): void {
    this.drain();
    this.metrics.sendStandard();
  }

  /** Counts an item that will reach no exporter. */
  drop(reason: string): void {
    this.counts.accepted++;
    countDropped(this.counts, reason);
  }

  /** The items that no exporter has counted. */
  stats(): DeliveryStats {
    const waiting = this.waitingRoom.size + (this.sampler?.buffer.size ?? 0);
    return { ...this.counts, accepted: this.counts.accepted + waiting, waiting };
  }

  private close(): void {
    this.sampler?.buffer.close();
    for (const listener of this.closeListeners) listener();
    this.closeListeners.clear();
  }

  private pass(item: Item, operation: LiveOperation | undefined): void {
    const { mask, hooks } = this.settings;
    try {
      item.operationName ??= operation?.root.name;
      mask?.item(item);
      // What a hook itself tracks skips the hooks, or it could never end.
      if (hooks.length === 0 || this.isInHook) this.accept(item, this.defaults, operation);
      else if (this.passesHooks(item, operation))
        this.accept(item, this.defaultsAfterHooks, operation);
      else this.drop('hook');
    } catch (error) {
      this.dropBroken(error);
    }
  }

  /** Aggregates are never sampled. The built-in ones count items that the hooks have seen. */
  private passAggregate(item: MetricItem): void {
    const skipsHooks =
      this.settings.hooks.length === 0 || this.isInHook || item.aggregation?.builtIn;
    try {
      if (skipsHooks) this.export(item, this.defaults);
      else if (this.passesHooks(item, undefined)) this.export(item, this.defaultsAfterHooks);
      else this.drop('hook');
    } catch (error) {
      this.dropBroken(error);
    }
  }

  private dropBroken(error: unknown): void {
    this.drop('invalid');
    const consequence = 'It was dropped. If a hook changes items, check what it does to them.';
    this.diagnostics.threw('Processing an item', error, consequence);
  }

  private passesHooks(item: Item, operation: LiveOperation | undefined): boolean {
    const { hooks, defaults } = this.settings;
    const context = { operation, request: operation?.root.request };
    item.properties = { ...defaults.properties, ...item.properties };
    this.isInHook = true;
    try {
      return runInFrame(operation?.frame, runHooks, hooks, item, context, this.diagnostics);
    } finally {
      this.isInHook = false;
    }
  }

  private accept(item: Item, defaults: ItemDefaults, operation: LiveOperation | undefined): void {
    try {
      this.metrics.standard?.count(item);
    } catch (error) {
      const consequence = 'It was not counted. If a hook changes items, check the types it sets.';
      this.diagnostics.threw('Counting an item', error, consequence);
    }
    if (this.sampler) this.sampler.take(item, defaults, this.ownRoot(operation));
    else this.export(item, defaults);
  }

  /** Another client's operation would never tell this one that it has ended. */
  private ownRoot(operation: LiveOperation | undefined): LiveOperation | undefined {
    return operation?.root.pipeline === this ? operation.root : undefined;
  }

  private export(item: Item, defaults: ItemDefaults): void {
    const { exporters } = this.settings;
    this.exported++;
    if (exporters.length === 0) this.drop('closed');
    for (const exporter of exporters) {
      try {
        exporter.export(item, defaults);
      } catch (error) {
        this.drop('invalid');
        reportInvalid(this.diagnostics, exporter.name, error);
      }
    }
  }
}
