import { alwaysW3c } from '@reqsight/correlation';
import { runningClient } from '@reqsight/sdk';
import { ManualOperation, type RequestItem, type TelemetryContext } from '@reqsight/telemetry';
import type { InstrumentOptions } from '../options.ts';
import { type Entity, toLinks, traceparentsOf } from './messaging.ts';
import { Span } from './span.ts';
import type { SpanOptions } from './tracing.ts';

/** One run of a subscriber's handler. It is a request, which continues its message's trace. */
export class HandlerSpan extends Span {
  override readonly context: TelemetryContext;
  private readonly operation: ManualOperation;

  constructor(
    options: InstrumentOptions,
    entity: Entity,
    spanOptions: SpanOptions,
    private readonly onEnd: (span: HandlerSpan) => void,
  ) {
    super();
    const traceparents = traceparentsOf(spanOptions);
    // A batch from several traces belongs to none of them.
    const trace =
      traceparents.length > 1
        ? { parent: {}, links: toLinks(traceparents) }
        : { parent: alwaysW3c({ traceparent: traceparents[0] }) };
    this.operation = new ManualOperation(
      runningClient(options.client).pipelineFor(undefined),
      { name: `process ${entity.name}`, kind: 'consumer', ...trace },
      undefined,
    );
    this.context = this.operation.context;
    const item = this.operation.item as RequestItem;
    item.source = entity.address;
    item.attributes = entity.attributes;
    const enqueued = spanOptions.spanLinks?.[0]?.attributes?.enqueuedTime;
    // The broker's clock may be ahead of ours.
    if (typeof enqueued === 'number')
      item.measurements.timeSinceEnqueued = Math.max(0, item.time - enqueued);
  }

  override setStatus({ status, error }: { status: string; error?: unknown }): void {
    if (status === 'error') this.operation.fail(error);
  }

  override end(): void {
    this.operation.end();
    this.onEnd(this);
  }
}
