import { activeContext } from '@reqsight/telemetry';
import { DriverCall } from '../driver-call.ts';
import type { InstrumentOptions } from '../options.ts';
import { depthOf } from './job-span.ts';
import { writeMetadata } from './metadata.ts';
import { runMuted } from './muting.ts';
import { JOB_NAME, OPERATION, Span } from './span.ts';

/** Adding one job, many jobs or a flow. It is one dependency, with no Redis calls beneath it. */
export class AddSpan extends Span {
  private readonly call: DriverCall;
  private readonly carried: string;
  private error: unknown;

  constructor(options: InstrumentOptions) {
    super();
    const context = activeContext();
    this.call = new DriverCall(options, context, 'add');
    this.carried = context?.silent
      ? ''
      : writeMetadata({ headers: this.call.traceHeaders(), depth: depthOf(context?.operation) });
  }

  override metadata(): string {
    return this.carried;
  }

  override run<Result>(fn: () => Result): Result {
    return runMuted(fn, this.carried);
  }

  override recordException(error: unknown): void {
    this.error = error;
  }

  override end(): void {
    const { call, attributes, queue, error } = this;
    const operation = attributes[OPERATION];
    // A worker schedules a repeated job's next run in this way. Only `queue.add()` names its job.
    const isScheduling = operation === 'add' && !(JOB_NAME in attributes) && error === undefined;
    if (isScheduling && call.context?.operation?.ended !== false) return;
    const { item } = call;
    item.name = `${operation} ${queue}`.trimEnd();
    item.operationKind = 'producer';
    item.type = 'Queue Message';
    item.target = queue || undefined;
    this.describe(item, 'send');
    call.finish(error);
  }
}
