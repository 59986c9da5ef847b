import { performance } from 'node:perf_hooks';
import { contextId, type TraceContext } from '@reqsight/correlation';
import { createDependency, setTraceFields } from '../items/create.ts';
import type { DependencyItem } from '../items/items.ts';
import type { CallProbe } from '../pipeline/inspector.ts';
import type { Pipeline } from '../pipeline/pipeline.ts';
import { wallTime } from '../runtime/clock.ts';
import type { TelemetryContext } from './base-operation.ts';

/**
 * One outgoing call, timed from now. It is lighter than an operation, since no code runs inside
 * it. The caller fills in `item`, then calls `end()`.
 */
export class DependencyCall {
  readonly item: DependencyItem;
  readonly trace: TraceContext;
  /** Set while evidence for findings is gathered. */
  readonly probe: CallProbe | undefined;
  ended = false;
  private readonly startedAt = performance.now();

  constructor(
    readonly pipeline: Pipeline,
    /** The context in which the call was made. Its reply is usually read in another context. */
    readonly context: TelemetryContext | undefined,
    name: string,
  ) {
    this.trace = pipeline.childTrace(context);
    this.item = createDependency(contextId(this.trace), name, wallTime(this.startedAt));
    this.item.traceId = this.trace.traceId;
    this.item.parentId = this.trace.parentId;
    setTraceFields(this.item, this.trace, false);
    this.probe = pipeline.inspector?.startCall(this.item, context);
  }

  /** The headers that make the callee a child of this call. */
  traceHeaders(): Record<string, string> {
    return this.pipeline.traceHeaders(this.trace);
  }

  /** Calls after the first do nothing. */
  end(): void {
    if (this.ended) return;
    this.ended = true;
    this.item.duration = performance.now() - this.startedAt;
    this.pipeline.submit(this.item, this.context);
  }
}
