import { performance } from 'node:perf_hooks';
import {
  activeContext as activeBareContext,
  contextId,
  type TraceContext,
  traceHeaders,
} from '@reqsight/correlation';
import type { ContextFields } from '../items/context-fields.ts';
import { setTraceFields } from '../items/create.ts';
import { createException } from '../items/exceptions.ts';
import { FieldSet, type Fields, mergeScopes, type Scope } from '../items/field-set.ts';
import {
  assignContext,
  assignMeasurements,
  type PropertiesInput,
  readProperties,
} from '../items/fields.ts';
import type {
  DependencyItem,
  Item,
  Measurements,
  Properties,
  RequestItem,
} from '../items/items.ts';
import { isSuccessCode } from '../items/success.ts';
import type { ErrorSource } from '../pipeline/error-reports.ts';
import type { ItemContext, ItemOwner, RemoteCalls } from '../pipeline/item-context.ts';
import type { Pipeline } from '../pipeline/pipeline.ts';
import type { OperationSample } from '../sampling/operation-sample.ts';
import { isError, isObject, readField, toText } from '../values/values.ts';
import type { Operation, OperationResult, User } from './operation.ts';

export type TelemetryContext = ItemContext<BaseOperation>;

export const activeContext: () => TelemetryContext | undefined = activeBareContext;

export interface OperationInit {
  readonly pipeline: Pipeline;
  readonly trace: TraceContext;
  /** The operation in this process that this one is a step of. */
  readonly parent: BaseOperation | undefined;
  /** The context in which the operation starts. Its scopes apply to the operation. */
  readonly outer: TelemetryContext | undefined;
  readonly silent: boolean;
  readonly requestSpanId: string | undefined;
}

/** Each item inherits from all the steps above it, so their number must be bounded. */
export const MAX_STEP_DEPTH = 100;

/**
 * The state behind an `Operation`. Any timer or socket made during the work keeps it alive, so
 * once it has ended it must hold nothing large.
 */
export abstract class BaseOperation implements ItemOwner {
  readonly pipeline: Pipeline;
  readonly trace: TraceContext;
  readonly parent: BaseOperation | undefined;
  /** The request or job at the top, whose name all items below it carry. */
  readonly root: BaseOperation;
  /** How many operations stand above this one. */
  readonly depth: number;
  readonly context: TelemetryContext;
  /** The scopes around the operation, as they were when it started. */
  readonly outerScope: Readonly<Fields> | undefined;
  readonly startedAt = performance.now();
  ended = false;
  /** Adds to the operation's own item what its children are not to inherit. */
  beforeSubmit: ((item: RequestItem | DependencyItem) => void) | undefined = undefined;
  calls: RemoteCalls | undefined = undefined;
  /** The sampling state. Only a root operation has it. */
  sample: OperationSample | undefined = undefined;
  protected chosenName: string | undefined = undefined;
  protected hasRemoteParent: boolean;
  private properties: FieldSet | undefined = undefined;
  private measurements: FieldSet<number> | undefined = undefined;
  private contextFields: ContextFields | undefined = undefined;
  private result: OperationResult | undefined = undefined;
  private hasNonError = false;
  private recordedErrors: WeakSet<object> | undefined = undefined;
  /**
   * The last primitive thrown here or in a step below. It has no identity, so only the operations
   * that it propagates through can recognize it.
   */
  private lastThrownValue: { thrown: unknown } | undefined = undefined;

  constructor({ pipeline, trace, parent, outer, silent, requestSpanId }: OperationInit) {
    this.pipeline = pipeline;
    this.trace = trace;
    this.hasRemoteParent = trace.parentId !== undefined;
    this.parent = parent?.depth === MAX_STEP_DEPTH ? parent.parent : parent;
    this.depth = this.parent ? this.parent.depth + 1 : 0;
    this.root = parent?.root ?? this;
    this.context = { trace, requestSpanId, operation: this, silent };
    this.outerScope = outer && scopeOf(outer);
    // A step gets the scopes around its parent from that parent.
    const scope = parent ? outer?.scope : this.outerScope;
    if (scope) this.addProperties(scope);
    pipeline.inspector?.startOperation();
  }

  abstract get name(): string;

  /** False while `name` is a placeholder because no route has matched yet. */
  get isNamed(): boolean {
    return true;
  }

  /** The framework's request object, while there is one. */
  get request(): unknown {
    return undefined;
  }

  get traceId(): string {
    return this.trace.traceId;
  }

  get spanId(): string {
    return this.trace.spanId;
  }

  get parentId(): string | undefined {
    return this.trace.parentId;
  }

  /** The id of this operation's item. */
  get id(): string {
    return contextId(this.trace);
  }

  setName(name: string): void {
    this.chosenName = toText(name);
  }

  setProperty(key: string, value: unknown): void {
    this.setProperties({ [toText(key)]: value });
  }

  setProperties(properties: PropertiesInput): void {
    this.addProperties(readProperties(properties));
  }

  setMeasurement(key: string, value: number): void {
    const checked = assignMeasurements({}, { [toText(key)]: value }, this.pipeline.diagnostics);
    this.measurements ??= new FieldSet();
    if (!this.measurements.setAll(checked)) this.reportFull();
  }

  setUser(user: string | User): void {
    const { id, authenticatedId, accountId }: User =
      typeof user === 'object' && user !== null ? user : { authenticatedId: user };
    this.setContext({ userId: id, authenticatedUserId: authenticatedId, accountId });
  }

  setContext(fields: ContextFields): void {
    this.contextFields = assignContext(this.contextFields ?? {}, fields, this.pipeline.diagnostics);
  }

  setResult(result: OperationResult): void {
    this.result = { ...this.result, ...result };
  }

  traceHeaders(): Record<string, string> {
    return this.pipeline.traceHeaders(this.outgoingTrace());
  }

  traceEnv(): Record<string, string> {
    const headers = Object.entries(traceHeaders(this.outgoingTrace(), 'w3c'));
    // Empty values replace those this process inherited, which may be from another trace.
    const env: Record<string, string> = { TRACESTATE: '', BAGGAGE: '' };
    for (const [name, value] of headers) env[name.toUpperCase()] = value;
    return env;
  }

  /** Keeps `JSON.stringify(currentOperation())` and loggers away from the internals. */
  toJSON(): object {
    return { traceId: this.traceId, spanId: this.spanId, parentId: this.parentId, name: this.name };
  }

  /** `outerScope`, with the values that were set on the operation under the same keys. */
  currentScope(): Readonly<Fields> | undefined {
    const { outerScope, properties } = this;
    if (outerScope === undefined || properties === undefined) return outerScope;
    const scope = { ...outerScope };
    for (const key in scope) {
      if (Object.hasOwn(properties.values, key)) scope[key] = properties.values[key];
    }
    return scope;
  }

  /** Gives an item the fields that were set on this operation, unless the item has its own. */
  applyFields(item: Item): void {
    const { properties, measurements, contextFields } = this;
    if (properties) item.properties = { ...(properties.values as Properties), ...item.properties };
    if (measurements) {
      item.measurements = { ...(measurements.values as Measurements), ...item.measurements };
    }
    if (contextFields) item.context = { ...contextFields, ...item.context };
  }

  /** Returns true the first time only, so an error that crosses several steps is one item. */
  markRecorded(thrown: unknown, source: ErrorSource = 'operation'): boolean {
    // Node.js reports an unhandled rejection with any other value as a new error of its own.
    if (readField(Object(thrown), 'code') === 'ERR_UNHANDLED_REJECTION' && this.root.hasNonError)
      return false;
    this.root.hasNonError ||= !isError(thrown);
    const isNew = isObject(thrown) ? this.markObject(thrown) : this.markValue(thrown);
    // Inside one operation, a repeat means that the same error is propagating, not a new throw.
    const isReported =
      (isNew || source !== 'operation') && this.pipeline.errorReports.add(thrown, source);
    const getsItem = isReported && (isNew || source === 'track');
    if (!getsItem) this.pipeline.noteRepeat(thrown, source);
    return getsItem;
  }

  recordError(thrown: unknown): void {
    if (this.markRecorded(thrown)) this.pipeline.submit(createException(thrown), this.context);
  }

  /** The trace to pass on, with any baggage that the calling code has set inside the operation. */
  private outgoingTrace(): TraceContext {
    this.pipeline.updateFlag(this.context);
    const current = activeContext()?.trace;
    const hasOwnBaggage = current !== this.trace && current?.spanId === this.spanId;
    return hasOwnBaggage ? { ...this.trace, baggage: current.baggage } : this.trace;
  }

  private addProperties(fields: Readonly<Fields>): void {
    this.properties ??= new FieldSet();
    if (!this.properties.setAll(fields)) this.reportFull();
  }

  private reportFull(): void {
    this.pipeline.diagnostics.warn(
      'operation-fields',
      'An operation has more properties or measurements than an item can carry (64 KB), so new ' +
        'ones are left out. Reuse keys, or put such values on events.',
    );
  }

  private markObject(thrown: object): boolean {
    this.root.recordedErrors ??= new WeakSet();
    if (this.root.recordedErrors.has(thrown)) return false;
    this.root.recordedErrors.add(thrown);
    return true;
  }

  private markValue(thrown: unknown): boolean {
    const isKnown =
      this.lastThrownValue !== undefined && Object.is(this.lastThrownValue.thrown, thrown);
    for (let step: BaseOperation | undefined = this; step; step = step.parent) {
      step.lastThrownValue = { thrown };
    }
    return !isKnown;
  }

  /** Ends the operation with its own item. */
  protected submitOwnItem(item: RequestItem | DependencyItem): void {
    const { trace, result } = this;
    item.traceId = trace.traceId;
    item.parentId = trace.parentId;
    setTraceFields(item, trace, this.hasRemoteParent);
    if (trace.legacyRootId !== undefined) item.properties.ai_legacyRootId = trace.legacyRootId;
    const leftOut = (this.properties?.leftOut ?? 0) + (this.measurements?.leftOut ?? 0);
    if (leftOut > 0) item.properties.fieldsLeftOut = leftOut;
    this.beforeSubmit?.(item);
    this.calls?.finish(item);
    if (result?.resultCode != null) {
      item.resultCode = toText(result.resultCode);
      item.success &&= isSuccessCode(item);
    }
    if (result?.success !== undefined) {
      item.success = Boolean(result.success);
      if (item.kind === 'request') item.judgedByStatus = false;
    }
    this.ended = true;
    this.pipeline.submitOwnItem(item, this);
    this.calls = undefined;
  }
}

/** The properties of all the `withScope` calls around `context`, inside its operation or not. */
export function scopeOf(context: TelemetryContext | undefined): Scope {
  return mergeScopes(context?.operation?.currentScope(), context?.scope);
}

/**
 * Returns the request, message, job or step that the calling code runs in, or `undefined` outside
 * any operation.
 *
 * @example
 * ```ts
 * currentOperation()?.setProperty('orderId', order.id);
 * ```
 */
export function currentOperation(): Operation | undefined {
  return activeContext()?.operation;
}
