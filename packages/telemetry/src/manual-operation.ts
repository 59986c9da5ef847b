import { performance } from 'node:perf_hooks';
import { continueTrace, enterFrame, runInFrame, type TraceContext } from '@reqsight/correlation';
import { wallTime } from './clock.ts';
import { createDependency, createRequest } from './create-item.ts';
import { errorTypeName } from './exceptions.ts';
import type { TelemetryFrame } from './frame.ts';
import type { DependencyItem, OperationKind, RequestItem } from './items.ts';
import { LiveOperation } from './live-operation.ts';
import type { OperationOptions, OperationResult, StartedOperation } from './operation.ts';
import { toLinks } from './operation-options.ts';
import type { Pipeline } from './pipeline.ts';
import { hasField, isThenable, toText } from './values.ts';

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
  outer: TelemetryFrame | undefined,
): TraceContext {
  const continued = parent && continueTrace(parent, pipeline.settings.headerFormat);
  if (continued && (continued.parentId !== undefined || operationId == null)) {
    return pipeline.adoptTrace(continued);
  }
  if (operationId != null) return pipeline.startTrace(toText(operationId));
  return outer?.trace ? pipeline.childTrace(outer) : pipeline.startTrace();
}

/** An operation that code starts and ends, as opposed to one that an HTTP exchange does. */
export class ManualOperation extends LiveOperation implements StartedOperation {
  /** Open to the drivers and bridges, which know more about the work than its name. */
  readonly item: RequestItem | DependencyItem;
  private leave: (() => void) | undefined;

  constructor(pipeline: Pipeline, options: OperationOptions, outer: TelemetryFrame | undefined) {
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
    this.item = createItem(kind, this.id, wallTime(this.startedAt));
    this.item.links = options.links?.flatMap(toLinks);
    this.setName(options.name);
    if (options.properties) this.setProperties(options.properties);
    if (options.context) this.setContext(options.context);
  }

  override get name(): string {
    return this.chosenName ?? '';
  }

  /** Makes this the current operation until it ends. */
  enter(): this {
    this.leave = enterFrame(this.frame);
    return this;
  }

  run<Result>(fn: () => Result): Result {
    return runInFrame(this.frame, fn);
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
    this.conclude(this.item);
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
}
