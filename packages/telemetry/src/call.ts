import { performance } from 'node:perf_hooks';
import { contextId, type TraceContext, traceHeaders } from '@reqsight/correlation';
import { wallTime } from './clock.ts';
import { createDependency } from './create-item.ts';
import type { TelemetryFrame } from './frame.ts';
import type { DependencyItem } from './items.ts';
import type { Pipeline } from './pipeline.ts';

/**
 * One outgoing call, timed from now. It is lighter than an operation, since no code runs inside
 * it. The caller fills in `item`, then calls `end()`.
 */
export class Call {
  readonly item: DependencyItem;
  readonly trace: TraceContext;
  /** Where the call was made, which is seldom where its reply is read. */
  readonly frame: TelemetryFrame | undefined;
  ended = false;
  protected readonly pipeline: Pipeline;
  private readonly startedAt = performance.now();

  constructor(pipeline: Pipeline, frame: TelemetryFrame | undefined, name: string) {
    this.pipeline = pipeline;
    this.frame = frame;
    this.trace = pipeline.childTrace(frame);
    this.item = createDependency(contextId(this.trace), name, wallTime(this.startedAt));
    this.item.traceId = this.trace.traceId;
    this.item.parentId = this.trace.parentId;
  }

  /** The headers that make the callee a child of this call. */
  traceHeaders(): Record<string, string> {
    return traceHeaders(this.trace, this.pipeline.settings.headerFormat);
  }

  /** Calls after the first do nothing. */
  end(): void {
    if (this.ended) return;
    this.ended = true;
    this.item.duration = performance.now() - this.startedAt;
    this.pipeline.submit(this.item, this.frame);
  }
}
