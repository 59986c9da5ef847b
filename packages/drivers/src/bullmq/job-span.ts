import { enterContext, runInContext } from '@reqsight/correlation';
import { runningClient } from '@reqsight/sdk';
import {
  activeContext,
  type BaseOperation,
  ManualOperation,
  type RequestItem,
  type TelemetryContext,
} from '@reqsight/telemetry';
import type { InstrumentOptions } from '../options.ts';
import { patcher } from '../patching.ts';
import { readMetadata } from './metadata.ts';
import { type Attributes, JOB_ID, Span } from './span.ts';

/** A job that keeps adding its own next run starts a new trace after this many runs. */
const MAX_DEPTH = 100;
/** How the id of each run of a repeated or scheduled job begins. */
const REPEATED = 'repeat:';

class JobOperation extends ManualOperation {
  /** The depth of the jobs that this one adds. */
  nextDepth = 1;
  /** What the processor threw, if BullMQ's span is not told. */
  thrown: unknown = undefined;
}

export function depthOf(operation: BaseOperation | undefined): number {
  return (operation?.root as Partial<JobOperation> | undefined)?.nextDepth ?? 0;
}

export function noteError(error: unknown): void {
  const operation = activeContext()?.operation;
  if (operation && 'thrown' in operation) operation.thrown = error;
}

/** One attempt at a job, which is a request. */
export class JobSpan extends Span {
  private readonly workerContext: TelemetryContext = activeContext() ?? { trace: undefined };
  private operation: JobOperation | undefined;
  private isCompleted = false;
  private failure: { error: unknown } | undefined;

  constructor(
    private readonly options: InstrumentOptions,
    private readonly carried: string | undefined,
  ) {
    super();
  }

  /** Gives `enterContext()` a scope of its own, so that the worker's loop is not affected. */
  override run<Result>(fn: () => Result): Result {
    return runInContext({ trace: undefined }, fn);
  }

  /** The trace depends on the job's id, which BullMQ sets just before it calls the processor. */
  override setAttributes(attributes: Attributes): void {
    super.setAttributes(attributes);
    if (this.operation || !(JOB_ID in attributes)) return;
    try {
      this.operation = this.start(String(attributes[JOB_ID]));
      enterContext(this.operation.context);
    } catch (error) {
      patcher.reportFault(error);
    }
  }

  /** BullMQ also reports the message of each error that it meets while it stores the outcome. */
  override recordException(error: unknown): void {
    if (typeof error !== 'string' || this.failure === undefined) this.failure = { error };
  }

  override addEvent(name: string, attributes?: Attributes): void {
    if (name === 'job completed') this.isCompleted = true;
    else if (name === 'job failed')
      this.recordException(attributes?.['bullmq.job.failed.reason'] ?? name);
    else return;
    // The worker goes on to prepare its next job, which is no part of this one.
    enterContext(this.workerContext);
  }

  override end(): void {
    const { operation, failure } = this;
    if (operation === undefined) return;
    const item = operation.item as RequestItem;
    item.source = this.queue;
    this.describe(item, 'process');
    if (this.isCompleted) operation.end();
    else if (failure === undefined) operation.end({ resultCode: 'postponed', success: true });
    else {
      operation.fail(operation.thrown ?? failure.error);
      operation.thrown = undefined;
      operation.end();
    }
  }

  private start(id: string): JobOperation {
    const client = runningClient(this.options.client);
    client.trackOutgoingCalls();
    const { headers, depth } = readMetadata(this.carried);
    // Every run of a repeated job carries the trace that scheduled the first.
    const startsTrace = id.startsWith(REPEATED) || depth >= MAX_DEPTH;
    const trace = startsTrace ? { parent: {}, links: [headers] } : { parent: headers };
    const operation = new JobOperation(
      client.pipelineFor(undefined),
      { name: `process ${this.queue}`, kind: 'consumer', ...trace },
      undefined,
    );
    if (!startsTrace) operation.nextDepth += depth;
    return operation;
  }
}
