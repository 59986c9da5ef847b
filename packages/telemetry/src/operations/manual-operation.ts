import { performance } from 'node:perf_hooks';
import { enterContext, runInContext, type TraceContext } from '@reqsight/correlation';
import { createDependency, createRequest } from '../items/create.ts';
import { errorTypeName } from '../items/exceptions.ts';
import { hostOf } from '../items/from-input.ts';
import type { DependencyItem, OperationKind, RequestItem } from '../items/items.ts';
import type { Pipeline } from '../pipeline/pipeline.ts';
import { wallTime } from '../runtime/clock.ts';
import { hasField, isThenable, toText } from '../values/values.ts';
import { BaseOperation, type TelemetryContext } from './base-operation.ts';
import type { OperationOptions, OperationResult, StartedOperation } from './operation.ts';
import { toLinks } from './options.ts';

function createItem(kind: OperationKind, id: string, time: number): RequestItem | DependencyItem {
  if (kind === 'server' || kind === 'consumer') {
    return Object.assign(createRequest(id, '', time), { operationKind: kind });
  }
  const type = { client: undefined, producer: 'Queue Message', internal: 'InProc' }[kind];
  return Object.assign(createDependency(id, '', time), { operationKind: kind, type });
}

function chooseTrace(
  pipeline: Pipeline,
  { parent, operationId }: OperationOptions,
  outer: TelemetryContext | undefined,
): TraceContext {
  const continued = parent && pipeline.continueTrace(parent);
  if (continued && (continued.parentId !== undefined || operationId == null)) {
    return pipeline.adoptTrace(continued);
  }
  if (operationId != null) return pipeline.startTrace(toText(operationId), outer?.baggage);
  return outer?.trace ? pipeline.childTrace(outer) : pipeline.startTrace(undefined, outer?.baggage);
}

/** An operation that is started and ended by code, not by an HTTP request and its response. */
export class ManualOperation extends BaseOperation implements StartedOperation {
  /** Public so that drivers and bridges can add details, such as the target of a call. */
  readonly item: RequestItem | DependencyItem;
  private leave: (() => void) | undefined;

  constructor(pipeline: Pipeline, options: OperationOptions, outer: TelemetryContext | undefined) {
    const trace = chooseTrace(pipeline, options, outer);
    // An empty `parent` starts afresh: a consumer must not inherit from whoever registered it.
    const inherited = options.parent ? undefined : outer;
    const staysInTrace = inherited?.trace?.traceId === trace.traceId;
    const kind = options.kind ?? (staysInTrace ? 'internal' : 'server');
    const isStep = staysInTrace && kind !== 'server' && kind !== 'consumer';
    super({
      pipeline,
      trace,
      parent: isStep ? inherited.operation : undefined,
      outer,
      requestSpanId: outer?.requestSpanId,
      silent: inherited?.silent === true,
    });
    if (!options.parent) this.hasRemoteParent = false;
    this.item = createItem(kind, this.id, wallTime(this.startedAt));
    this.item.links = options.links?.flatMap((link) => toLinks(link, pipeline));
    if (options.type || options.target || options.data) this.describeCall(options);
    this.setName(options.name);
    if (options.properties) this.setProperties(options.properties);
    if (options.context) this.setContext(options.context);
  }

  override get name(): string {
    return this.chosenName ?? '';
  }

  /** Makes this the current operation until it ends. */
  enter(): this {
    this.leave = enterContext(this.context);
    return this;
  }

  run<Result>(fn: () => Result): Result {
    return runInContext(this.context, fn);
  }

  fail(error: unknown): void {
    this.recordError(error);
    if (this.ended) return;
    this.item.success = false;
    this.item.resultCode = '1';
    this.item.errorType = errorTypeName(error);
  }

  end(result?: OperationResult): void {
    if (this.ended) return;
    if (result) this.setResult(result);
    this.leave?.();
    this.item.name = this.name;
    if (this.root === this) this.item.operationName = this.name;
    this.item.duration = performance.now() - this.startedAt;
    this.submitOwnItem(this.item);
  }

  [Symbol.dispose](): void {
    this.end();
  }

  /** Runs `fn` as the whole of the operation, which ends when `fn` or its promise does. */
  perform<Result>(fn: (operation: this) => Result): Result {
    const succeed = <Value>(value: Value): Value => {
      this.end();
      return value;
    };
    const rethrow = (error: unknown): never => {
      this.fail(error);
      this.end();
      throw error;
    };
    try {
      return this.run(() => {
        const result = fn(this);
        // The chained promise is the one returned, so an unhandled rejection stays unhandled.
        if (!isThenable(result)) return succeed(result);
        // A bare thenable's then() need not return anything.
        const promise = hasField(result, 'catch') ? result : Promise.resolve(result);
        return (promise as Promise<unknown>).then(succeed, rethrow) as Result;
      });
    } catch (error) {
      return rethrow(error);
    }
  }

  private describeCall({ type, target, data }: OperationOptions): void {
    const { item } = this;
    if (item.kind === 'dependency') {
      item.type = type || item.type;
      item.target = target || hostOf(data);
      item.data = data;
    } else {
      this.pipeline.diagnostics.warn(
        'operation-call',
        "An operation's type, target and data were left out, because it is a request. Pass kind: 'client'.",
      );
    }
  }
}
