import { runningClient } from '@reqsight/sdk';
import { isThenable, ManualOperation, type RequestItem } from '@reqsight/telemetry';
import type { InstrumentOptions } from '../options.ts';
import type { Callback } from '../patching.ts';
import { type Destination, type Message, messageAttributes } from './channel.ts';
import { publishedAt } from './headers.ts';

/** Why a message went back to the broker unacknowledged. It becomes the result code. */
export type Refusal = 'nack' | 'reject' | 'recover' | 'closed';

/** One consumed message. It lasts until its handler is done and it is acked or refused. */
export class Delivery {
  private readonly operation: ManualOperation;
  private isHandled = false;
  private isAnswered = false;

  constructor(options: InstrumentOptions, queue: Destination, message: Message) {
    const { fields, properties } = message;
    // With no outer context, nothing is inherited from the request that registered the consumer.
    this.operation = new ManualOperation(
      runningClient(options.client).pipelineFor(undefined),
      { name: `process ${queue.name}`, kind: 'consumer', parent: properties.headers ?? {} },
      undefined,
    );
    const item = this.operation.item as RequestItem;
    item.source = queue.address;
    item.attributes = messageAttributes(queue, 'process', fields, properties.messageId);
    const since = publishedAt(message);
    // The publisher's clock may be ahead of ours.
    if (since !== undefined) item.measurements.timeSinceEnqueued = Math.max(0, item.time - since);
  }

  /** Runs the handler. Its errors and rejections are passed on unchanged. */
  handle(handler: Callback, message: Message): unknown {
    const done = (result: unknown): unknown => {
      this.isHandled = true;
      if (this.isAnswered) this.operation.end();
      return result;
    };
    const failed = (error: unknown): never => {
      this.operation.fail(error);
      this.operation.end();
      throw error;
    };
    return this.operation.run(() => {
      try {
        const result = handler(message);
        return isThenable(result) ? result.then(done, failed) : done(result);
      } catch (error) {
        return failed(error);
      }
    });
  }

  answer(refusal?: Refusal): void {
    const { item, ended } = this.operation;
    if (refusal && !ended) {
      item.success = false;
      item.resultCode = item.errorType = refusal;
    }
    this.isAnswered = true;
    if (this.isHandled) this.operation.end();
  }
}
