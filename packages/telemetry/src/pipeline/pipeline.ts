import {
  addHierarchy,
  childContext,
  contextFromRoot,
  contextId,
  continueTrace,
  type HeaderBag,
  type HeaderFormat,
  isAlwaysW3c,
  type Propagators,
  runInContext,
  SAMPLED,
  type TraceContext,
  traceHeaders,
} from '@reqsight/correlation';
import { setTraceFields } from '../items/create.ts';
import { withoutHidden } from '../items/field-set.ts';
import type { DependencyItem, Item, MetricItem, Properties, RequestItem } from '../items/items.ts';
import type { DestinationLevels } from '../logs/destination-levels.ts';
import { LogRouter } from '../logs/log-router.ts';
import { MetricRegistry, type MetricsSettings } from '../metrics/registry.ts';
import type { Diagnostics } from '../runtime/diagnostics.ts';
import type { SamplingOptions } from '../sampling/options.ts';
import { Sampler, setFlag } from '../sampling/sampler.ts';
import type { TraceSampler } from '../sampling/trace-sampler.ts';
import type { LookupOptions } from '../stacks/frame-lookup.ts';
import { FrameQueue } from '../stacks/frame-queue.ts';
import type { StackTraceOptions } from '../stacks/options.ts';
import { toRemoteItem } from '../stacks/remote-item.ts';
import { ErrorReports, type ErrorSource } from './error-reports.ts';
import {
  countDropped,
  type DeliveryStats,
  type Exporter,
  emptyStats,
  type ItemDefaults,
  reportInvalid,
} from './exporter.ts';
import { type Hook, runHooks } from './hooks.ts';
import type { Inspector } from './inspector.ts';
import type { ItemContext, ItemOwner } from './item-context.ts';
import { addNotes, noteQueued } from './item-notes.ts';
import { PendingItems } from './pending-items.ts';

export interface PipelineSettings extends MetricsSettings {
  readonly headerFormat: HeaderFormat;
  /** If set, these decide which headers are read and sent. */
  readonly propagators: Propagators | undefined;
  /** The id of the Application Insights resource, which `Request-Context` headers carry. */
  readonly applicationId: string | undefined;
  readonly hooks: readonly Hook[];
  readonly logLevels: DestinationLevels;
  /** False while items are printed or thrown away. A log line would then be printed twice. */
  readonly hasDestination: boolean;
  /** The terminal view repeats printed log lines in an operation's block, and needs no others. */
  readonly repeatsLogs: boolean;
  /**
   * Whether a developer reads the output: it is the terminal view, a test's capture or the local
   * viewer, or the `development` option says so. Call sites and source lines are then gathered.
   */
  readonly isDevelopment: boolean;
  /** Whether each item's notes name its root. The terminal view needs that outside development too. */
  readonly notesRoots: boolean;
  /** Whether requests get their findings as properties and measurements. */
  readonly reportsFindings: boolean;
  /** Whether the evidence for findings is put on the items, for the viewer. */
  readonly sendsEvidence: boolean;
  /** The one of `exporters` that a developer reads. Only its frames have source lines. */
  readonly localExporter: Exporter | undefined;
  readonly stackTraces: StackTraceOptions;
  readonly sampling: SamplingOptions | undefined;
  /** Never set together with `sampling`. */
  readonly traceSampler: TraceSampler | undefined;
  readonly exporters: readonly Exporter[];
}

/** Live Metrics shows only the log lines that this output gets. */
const OBSERVED_OUTPUT = 'azure';

/** Sees each item after masking and the hooks, and before sampling. It must not change the item. */
export interface ItemObserver {
  observe(item: Item, commonProperties: Properties): void;
}

/**
 * Passes each item through these stages in order: operation fields, secret masking, hooks, metrics,
 * sampling, source maps and exporters. It never throws.
 */
export class Pipeline {
  readonly metrics: MetricRegistry;
  readonly errorReports = new ErrorReports();
  readonly frameQueue = new FrameQueue(
    (item, defaults) => this.exportNow(item, defaults),
    () => this.lookupOptions,
  );
  /** Each runs once, when the client next closes. */
  readonly closeListeners = new Set<() => void>();
  settings!: PipelineSettings;
  /** Runs before each item is recorded, and may apply new settings. */
  beforeItem: (() => void) | undefined = undefined;
  /** Set while somebody watches Live Metrics. */
  observer: ItemObserver | undefined = undefined;
  /** Set in development and with the `findings` option, once its code has loaded. */
  inspector: Inspector | undefined = undefined;
  private keepsNotes = false;
  private defaults!: ItemDefaults;
  /** Hooks see and may remove the common properties, so exporters must not add them again. */
  private defaultsAfterHooks!: ItemDefaults;
  /** How many items have gone to the exporters. */
  exported = 0;
  private isInHook = false;
  /** Made when sampling is first turned on. */
  private sampler: Sampler | undefined = undefined;
  /** Made when a log line first goes to only some of the outputs. */
  private logRouter: LogRouter | undefined = undefined;
  private readonly counts = emptyStats();
  private readonly pendingItems = new PendingItems((item, operation) => this.pass(item, operation));

  constructor(
    readonly diagnostics: Diagnostics,
    settings: PipelineSettings,
  ) {
    this.metrics = new MetricRegistry(diagnostics, {
      send: (item) => this.passAggregate(item),
      drop: (reason) => this.drop(reason),
    });
    this.apply(settings);
  }

  apply(settings: PipelineSettings): void {
    this.settings = settings;
    this.keepsNotes = settings.notesRoots || settings.reportsFindings;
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

  private get lookupOptions(): LookupOptions {
    const { isDevelopment, localExporter, stackTraces } = this.settings;
    const { sourceMaps = true, sendSourceLines = false } = stackTraces;
    const sourceLines = sendSourceLines || (isDevelopment && localExporter !== undefined);
    return { sourceMaps, sourceLines, diagnostics: this.diagnostics };
  }

  /** Sets the sampled flag of a trace that begins or arrives here to this client's decision. */
  adoptTrace(trace: TraceContext): TraceContext {
    const { enabled, traceSampler } = this.settings;
    if (!enabled) {
      // A caller's decision passes through, as it would if this service had no tracking.
      if (trace.parentId === undefined) trace.traceFlags &= ~SAMPLED;
    } else if (traceSampler) setFlag(trace, traceSampler.keeps(trace.traceId, trace));
    else if (this.sampler) this.sampler.flagStart(trace);
    else trace.traceFlags |= SAMPLED;
    return trace;
  }

  /**
   * Updates the sampled flag before a trace is propagated, because the route or a failure may have
   * changed the decision.
   */
  updateFlag(context: ItemContext | undefined, trace = context?.trace): void {
    const { enabled, traceSampler } = this.settings;
    if (!(traceSampler || this.sampler) || !enabled || !trace || context?.silent) return;
    const root = this.ownRoot(context?.operation);
    if (traceSampler) setFlag(trace, traceSampler.keeps(trace.traceId, root?.context.trace));
    else this.sampler?.flag(trace, root);
  }

  /** The context that continues the trace in a message's headers, or else starts a new trace. */
  continueTrace(headers: HeaderBag): TraceContext {
    const { headerFormat, propagators } = this.settings;
    return propagators && !isAlwaysW3c(headers)
      ? propagators.continueTrace(headers)
      : continueTrace(headers, headerFormat);
  }

  /** The headers that make their receiver a child of `trace`. */
  traceHeaders(trace: TraceContext): Record<string, string> {
    const { headerFormat, propagators } = this.settings;
    return propagators ? propagators.inject(trace) : traceHeaders(trace, headerFormat);
  }

  startTrace(root?: string, baggage?: string): TraceContext {
    const trace = contextFromRoot(root);
    trace.baggage = baggage;
    if (this.settings.headerFormat === 'hierarchical') addHierarchy(trace);
    return this.adoptTrace(trace);
  }

  /** The context for a call or step made in `context`: its child, or else a new trace. */
  childTrace(context: ItemContext | undefined): TraceContext {
    if (context?.trace) {
      this.updateFlag(context);
      return childContext(context.trace);
    }
    const trace = this.startTrace(undefined, context?.baggage);
    this.updateFlag(context, trace);
    return trace;
  }

  /** Records an item that was caused in `context`. Ids that the item already has are kept. */
  submit(item: Item, context: ItemContext | undefined): void {
    this.beforeItem?.();
    if (!this.settings.enabled || context?.silent) return;
    if (context?.trace && item.traceId === undefined) {
      item.traceId = context.trace.traceId;
      if (item.kind === 'request' || item.kind === 'dependency') {
        setTraceFields(item, context.trace, item.parentId === undefined ? false : undefined);
      }
      item.parentId ??= contextId(context.trace);
    }
    const { properties } = item;
    const operation = context?.operation;
    if (context?.scope) item.properties = { ...(context.scope as Properties), ...properties };
    for (let step = operation; step; step = step.parent) step.applyFields(item);
    if (item.properties !== properties) withoutHidden(item.properties);
    if (item.kind === 'exception') this.sampler?.expectException(this.ownRoot(operation));
    if (this.keepsNotes) this.note(item, operation);
    const nameMayChange = operation?.root.request !== undefined && !operation.root.ended;
    if (nameMayChange && !this.isInHook) this.pendingItems.add(item, operation);
    else this.pass(item, operation);
  }

  /** Records an operation's own item, after any children that were waiting for its name. */
  submitOwnItem(item: RequestItem | DependencyItem, operation: ItemOwner): void {
    const sampler = operation.root === operation ? this.sampler : undefined;
    sampler?.expectEnd(operation);
    this.pendingItems.release(operation);
    if (this.keepsNotes && operation.root === operation) addNotes(item, { isRootItem: true });
    this.submit(item, operation.context);
    sampler?.end(operation, item);
  }

  /** Ends a root whose own item another process records. Its outcome still decides sampling. */
  endWithoutItem(item: RequestItem, root: ItemOwner): void {
    this.sampler?.expectEnd(root);
    this.pendingItems.release(root);
    this.sampler?.end(root, item);
  }

  /** Marks the error as recorded. Returns false if it already has an exception item. */
  markRecorded(thrown: unknown, context: ItemContext | undefined, source: ErrorSource): boolean {
    const operation = context?.operation;
    if (operation?.pipeline === this) return operation.markRecorded(thrown, source);
    const isNew = this.errorReports.add(thrown, source);
    if (!isNew) this.noteRepeat(thrown, source);
    return isNew;
  }

  /** For an error that gets no exception item because it has one already, perhaps from a log. */
  noteRepeat(thrown: unknown, source: ErrorSource): void {
    if (source !== 'log') this.logRouter?.includeAll(thrown);
  }

  /** Keeps a log line's item from the named outputs. `thrown` is the error that was logged. */
  excludeOutputs(item: Item, names: readonly string[], thrown: unknown): void {
    this.logRouter ??= new LogRouter((late, defaults, wanted) => {
      const outputs = this.settings.exporters.filter(({ name }) => wanted.includes(name));
      this.exportTo(outputs, late, defaults);
      if (wanted.includes(OBSERVED_OUTPUT)) this.showObserver(late, defaults);
    });
    this.logRouter.exclude(item, names, thrown);
  }

  /** Passes on the items that wait for their request's name. */
  releasePending(): void {
    this.pendingItems.releaseAll();
  }

  /** Hands the exporters all that the app has tracked, except what waits in `frameQueue`. */
  drain(): void {
    this.pendingItems.releaseAll();
    this.sampler?.buffer.drain();
    this.metrics.sendCustom();
  }

  /** Like `drain()`, for what may be the last export: nothing waits, and standard metrics go too. */
  drainAll(): void {
    this.drain();
    this.frameQueue.releaseAll();
    this.metrics.sendStandard();
  }

  /** Counts an item that will reach no exporter. */
  drop(reason: string): void {
    this.counts.accepted++;
    countDropped(this.counts, reason);
  }

  /** Returns the counts of items that were dropped or are waiting before any exporter. */
  stats(): DeliveryStats {
    const waiting =
      this.pendingItems.size + this.frameQueue.size + (this.sampler?.buffer.size ?? 0);
    return { ...this.counts, accepted: this.counts.accepted + waiting, waiting };
  }

  private close(): void {
    this.sampler?.buffer.close();
    for (const listener of this.closeListeners) listener();
    this.closeListeners.clear();
  }

  private note(item: Item, operation: ItemOwner | undefined): void {
    if (operation) addNotes(item, { root: operation.root, isLate: operation.root.ended });
    this.inspector?.beforeHooks(item, operation);
  }

  private pass(item: Item, operation: ItemOwner | undefined): void {
    const { mask, hooks } = this.settings;
    try {
      item.operationName ??= operation?.root.name;
      operation?.root.calls?.mask(item);
      mask?.item(item);
      // Items that a hook tracks skip the hooks, which prevents endless recursion.
      if (hooks.length === 0 || this.isInHook) this.accept(item, this.defaults, operation);
      else if (this.passesHooks(item, operation))
        this.accept(item, this.defaultsAfterHooks, operation);
      else this.drop('hook');
    } catch (error) {
      this.dropBroken(error);
    }
  }

  /**
   * Exports an aggregate at once, unsampled. Built-in metrics also skip the hooks, because the items
   * that they count have already passed them.
   */
  private passAggregate(item: MetricItem): void {
    const skipsHooks =
      this.settings.hooks.length === 0 || this.isInHook || item.aggregation?.builtIn;
    try {
      if (skipsHooks) this.exportNow(item, this.defaults);
      else if (this.passesHooks(item, undefined)) this.exportNow(item, this.defaultsAfterHooks);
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

  private passesHooks(item: Item, operation: ItemOwner | undefined): boolean {
    const { hooks, defaults } = this.settings;
    const hookContext = { operation, request: operation?.root.request };
    item.properties = { ...defaults.properties, ...item.properties };
    this.isInHook = true;
    try {
      return runInContext(operation?.context, runHooks, hooks, item, hookContext, this.diagnostics);
    } finally {
      this.isInHook = false;
    }
  }

  private accept(item: Item, defaults: ItemDefaults, operation: ItemOwner | undefined): void {
    try {
      this.metrics.standard?.count(item);
      this.showObserver(item, defaults);
      this.inspector?.afterHooks(item);
    } catch (error) {
      const consequence = 'It was not counted. If a hook changes items, check the types it sets.';
      this.diagnostics.threw('Counting an item', error, consequence);
    }
    const { traceSampler } = this.settings;
    if (traceSampler?.admits(item, this.ownRoot(operation)?.context.trace) === false) {
      this.drop('sampled');
    } else if (this.sampler) this.sampler.take(item, defaults, this.ownRoot(operation));
    else this.export(item, defaults);
  }

  private showObserver(item: Item, { properties }: ItemDefaults): void {
    if (this.observer && !this.logRouter?.excludes(item, OBSERVED_OUTPUT))
      this.observer.observe(item, properties);
  }

  /** Returns the root if this client started it. Other clients do not report its end here. */
  private ownRoot(operation: ItemOwner | undefined): ItemOwner | undefined {
    return operation?.root.pipeline === this ? operation.root : undefined;
  }

  private export(item: Item, defaults: ItemDefaults): void {
    if (item.kind === 'exception' || this.frameQueue.size > 0) {
      noteQueued(item);
      this.frameQueue.add(item, defaults);
    } else this.exportNow(item, defaults);
  }

  private exportNow(item: Item, defaults: ItemDefaults): void {
    const { exporters } = this.settings;
    if (exporters.length === 0) this.drop('closed');
    this.exportTo(this.logRouter?.select(item, defaults, exporters) ?? exporters, item, defaults);
  }

  private exportTo(exporters: readonly Exporter[], item: Item, defaults: ItemDefaults): void {
    this.exported++;
    for (const exporter of exporters) {
      try {
        const isRemote = item.kind === 'exception' && exporter !== this.settings.localExporter;
        exporter.export(isRemote ? toRemoteItem(item, this.settings) : item, defaults);
      } catch (error) {
        this.drop('invalid');
        reportInvalid(this.diagnostics, exporter.name, error);
      }
    }
  }
}
