import type { Properties } from '@reqsight/telemetry';
import { noteQueue } from './keys.ts';

export const QUEUE_NAME = 'bullmq.queue.name';
export const OPERATION = 'bullmq.queue.operation';
export const JOB_ID = 'bullmq.job.id';
export const JOB_NAME = 'bullmq.job.name';

/** The only attributes that are exported. Others can hold a job's options or its result. */
const EXPORTED = [
  JOB_ID,
  JOB_NAME,
  'bullmq.job.attempts.made',
  'bullmq.job.bulk.count',
  'bullmq.job.scheduler.id',
  'bullmq.flow.name',
];

export type Attributes = Readonly<Record<string, unknown>>;

/**
 * A step of BullMQ's work, which records nothing unless a subclass does. BullMQ sets the queue and
 * the operation as attributes, may ask for `metadata()`, and then calls `run()`.
 */
export class Span {
  protected readonly attributes: Record<string, unknown> = {};

  /** Nothing but the span is needed from BullMQ's context, so the span is the context. */
  setSpanOnContext(): this {
    return this;
  }

  setAttribute(key: string, value: unknown): void {
    this.setAttributes({ [key]: value });
  }

  setAttributes(attributes: Attributes): void {
    Object.assign(this.attributes, attributes);
    if (QUEUE_NAME in attributes) noteQueue(this.queue);
  }

  addEvent(_name: string, _attributes?: Attributes): void {}

  recordException(_error: unknown): void {}

  end(): void {}

  /** What a job that is added in this step carries to its worker. */
  metadata(): string {
    return '';
  }

  run<Result>(fn: () => Result): Result {
    return fn();
  }

  protected get queue(): string {
    return String(this.attributes[QUEUE_NAME] ?? '');
  }

  protected describe(
    item: { properties: Properties; attributes: Properties | undefined },
    type: 'send' | 'process',
  ): void {
    for (const key of EXPORTED) {
      const value = this.attributes[key];
      if (typeof value === 'string' || typeof value === 'number') item.properties[key] = value;
    }
    item.attributes = {
      'messaging.system': 'bullmq',
      'messaging.operation.name': String(this.attributes[OPERATION]),
      'messaging.operation.type': type,
    };
    if (this.queue) item.attributes['messaging.destination.name'] = this.queue;
  }
}
