import { performance } from 'node:perf_hooks';
import { continueTrace } from '@reqsight/correlation';
import { identifySynthetic } from '@reqsight/http';
import {
  BaseOperation,
  createRequest,
  errorTypeName,
  isRequestSuccess,
  type Pipeline,
  type RequestItem,
  readField,
  wallTime,
} from '@reqsight/telemetry';
import type { InvocationContext } from './internals.ts';

/** One run of a function. If the host records its request, this stands in for that request. */
export class Invocation extends BaseOperation {
  private readonly item: RequestItem;
  private readonly isRecordedByHost: boolean;
  private readonly isHttp: boolean;

  constructor(pipeline: Pipeline, context: InvocationContext, recordsRequest: boolean) {
    const { traceParent: traceparent, traceState: tracestate } = context.traceContext ?? {};
    const own = continueTrace({ traceparent, tracestate }, pipeline.settings.headerFormat);
    const hostId = recordsRequest ? undefined : own.parentId;
    // With the id of the host's request, calls and logs become that request's own children.
    const trace = pipeline.adoptTrace(
      hostId ? { ...own, spanId: hostId, parentId: undefined, hierarchy: undefined } : own,
    );
    const requestSpanId = trace.spanId;
    super({ pipeline, trace, parent: undefined, outer: undefined, silent: false, requestSpanId });
    this.isRecordedByHost = hostId !== undefined;
    this.isHttp = context.options?.trigger?.type === 'httpTrigger';
    this.item = createRequest(this.id, '', wallTime(this.startedAt));
    // The host names its request after the function, and gives its own items this property.
    this.setName(context.functionName);
    this.setProperty('InvocationId', context.invocationId);
  }

  override get name(): string {
    return this.chosenName ?? '';
  }

  describe([trigger]: readonly unknown[]): void {
    if (!this.isHttp) {
      this.item.operationKind = 'consumer';
      return;
    }
    const { method, url, headers = [] } = Object(trigger);
    if (!this.isRecordedByHost) Object.assign(this.item, { method, url });
    const synthetic = identifySynthetic(Object.fromEntries(headers));
    if (synthetic) this.setContext(synthetic);
  }

  end(result: unknown, error: unknown): void {
    const { item } = this;
    const hasThrown = error != null;
    if (hasThrown) {
      this.recordError(error);
      item.errorType = errorTypeName(error);
    }
    if (this.isHttp) {
      const status = hasThrown ? 500 : Number(readField(Object(result), 'status') ?? 200);
      item.resultCode = String(status);
      item.success = isRequestSuccess(status);
      item.judgedByStatus = true;
    } else {
      item.resultCode = hasThrown ? '1' : '0';
      item.success = !hasThrown;
    }
    item.name = item.operationName = this.name;
    item.duration = performance.now() - this.startedAt;
    if (this.isRecordedByHost) {
      this.ended = true;
      this.pipeline.endWithoutItem(item, this);
    } else this.submitOwnItem(item);
  }
}
