import type { Link, TimeInput } from '@opentelemetry/api';
import {
  type DependencyItem,
  type ManualOperation,
  type RequestItem,
  toText,
} from '@reqsight/telemetry';
import { applyConventions } from './conventions/index.ts';
import type { SpanAttributes } from './conventions/span-attributes.ts';
import { OperationSpan } from './operation-span.ts';
import { toEpochMs } from './time.ts';

/** A span that a library started, and so may end. Its attributes say what kind of work it is. */
export class LibrarySpan extends OperationSpan {
  declare readonly operation: ManualOperation;
  private readonly statedStart: number | undefined;
  private statedEnd: number | undefined;
  /** The sum and number of the links' `enqueuedTime` attributes, which Azure's SDKs set. */
  private readonly enqueued = { sum: 0, count: 0 };

  constructor(operation: ManualOperation, startTime: TimeInput | undefined) {
    super(operation);
    this.statedStart = toEpochMs(startTime);
  }

  override addLink(link: Link): this {
    const enqueuedAt = Number.parseFloat(toText(link?.attributes?.enqueuedTime));
    if (enqueuedAt > 0 && enqueuedAt < Infinity) {
      this.enqueued.sum += enqueuedAt;
      this.enqueued.count++;
    }
    return super.addLink(link);
  }

  override end(time?: TimeInput): void {
    this.statedEnd = toEpochMs(time);
    this.operation.end();
  }

  protected override complete(
    item: RequestItem | DependencyItem,
    attributes: SpanAttributes,
  ): void {
    const { statedStart, statedEnd } = this;
    if (statedStart !== undefined || statedEnd !== undefined) {
      const end = statedEnd ?? item.time + item.duration;
      item.time = statedStart ?? item.time;
      item.duration = Math.max(0, end - item.time);
    }
    const { sum, count } = this.enqueued;
    if (count > 0 && item.operationKind === 'consumer') {
      item.measurements.timeSinceEnqueued = Math.max(0, item.time - sum / count);
    }
    applyConventions(item, attributes);
  }
}
