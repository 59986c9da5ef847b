import {
  type Attributes,
  type AttributeValue,
  type Exception,
  isSpanContextValid,
  type Link,
  type Span,
  type SpanContext,
  type SpanStatus,
  SpanStatusCode,
  type TimeInput,
} from '@opentelemetry/api';
import {
  assignProperties,
  type BaseOperation,
  createException,
  type DependencyItem,
  FieldSet,
  type Link as ItemLink,
  type Properties,
  type RequestItem,
  readProperties,
  toText,
  wallTime,
  withoutHidden,
} from '@reqsight/telemetry';
import { applyCaller } from './conventions/caller.ts';
import { SpanAttributes } from './conventions/span-attributes.ts';
import { spanEventItem } from './events.ts';
import { toSpanContext } from './span-context.ts';
import { isTimeInput, toEpochMs } from './time.ts';

const STATUS_DESCRIPTION = 'otel.status_description';
const MAX_LINKS = 1000;

const spans = new WeakMap<BaseOperation, OperationSpan>();

/** An operation as OpenTelemetry's API sees it. */
export class OperationSpan implements Span {
  private attributes = new FieldSet();
  private readonly links: ItemLink[] = [];
  private isOk = false;

  constructor(readonly operation: BaseOperation) {
    spans.set(operation, this);
    operation.beforeSubmit = (item) => {
      if (this.links.length > 0) item.links = [...(item.links ?? []), ...this.links.splice(0)];
      const { values, leftOut } = this.attributes;
      if (leftOut > 0) item.properties.fieldsLeftOut = leftOut;
      const attributes = new SpanAttributes(item, withoutHidden(values));
      applyCaller(item, attributes);
      this.complete(item, attributes);
      Object.assign(item.properties, attributes.rest);
      this.attributes = new FieldSet();
    };
  }

  spanContext(): SpanContext {
    const { pipeline, context, trace } = this.operation;
    // The caller may be about to propagate the sampled flag, so it must be up to date.
    pipeline.updateFlag(context);
    return toSpanContext(trace);
  }

  isRecording(): boolean {
    const { ended, context, pipeline } = this.operation;
    return !ended && !context.silent && pipeline.settings.enabled;
  }

  setAttribute(key: string, value: AttributeValue): this {
    return this.setAttributes({ [key]: value });
  }

  setAttributes(attributes: Attributes): this {
    if (this.isRecording()) this.attributes.setAll(readAttributes(attributes));
    return this;
  }

  addEvent(name: string, attributesOrTime?: Attributes | TimeInput, time?: TimeInput): this {
    if (!this.isRecording()) return this;
    const hasAttributes = !isTimeInput(attributesOrTime);
    const at = toEpochMs(time ?? (hasAttributes ? undefined : attributesOrTime)) ?? wallTime();
    const attributes = hasAttributes ? readAttributes(attributesOrTime) : {};
    const item = spanEventItem(toText(name), attributes, at);
    this.operation.pipeline.submit(item, this.operation.context);
    return this;
  }

  addLink(link: Link): this {
    const hasRoom = this.links.length < MAX_LINKS;
    if (hasRoom && this.isRecording() && link?.context && isSpanContextValid(link.context)) {
      this.links.push({ traceId: link.context.traceId, spanId: link.context.spanId });
    }
    return this;
  }

  addLinks(links: Link[]): this {
    if (Array.isArray(links)) for (const link of links) this.addLink(link);
    return this;
  }

  /** As the OpenTelemetry API specifies, `OK` is final and `UNSET` changes nothing. */
  setStatus(status: SpanStatus): this {
    const code = status?.code;
    const isVerdict = code === SpanStatusCode.OK || code === SpanStatusCode.ERROR;
    if (!isVerdict || this.isOk || !this.isRecording()) return this;
    this.isOk = code === SpanStatusCode.OK;
    this.operation.setResult({ success: this.isOk });
    const description = (!this.isOk && status.message) || undefined;
    this.attributes.setAll(readProperties({ [STATUS_DESCRIPTION]: description }));
    return this;
  }

  updateName(name: string): this {
    if (this.isRecording()) this.operation.setName(name);
    return this;
  }

  recordException(exception: Exception, time?: TimeInput): void {
    const { operation } = this;
    if (!this.isRecording() || !operation.markRecorded(exception)) return;
    const item = createException(exception);
    item.time = toEpochMs(time) ?? item.time;
    operation.pipeline.submit(item, operation.context);
  }

  /** Does nothing: a request or job ends when its work ends, and a library may not end it. */
  end(_time?: TimeInput): void {}

  /** Fills the item's fields. The attributes that it does not take become properties. */
  protected complete(_item: RequestItem | DependencyItem, _attributes: SpanAttributes): void {}
}

function readAttributes(attributes: Attributes | undefined): Properties {
  const entries = Object.entries(attributes ?? {}).filter(([, value]) => value != null);
  return assignProperties({}, Object.fromEntries(entries));
}

/** Always the same span for one operation. */
export function spanOf(operation: BaseOperation): Span {
  return spans.get(operation) ?? new OperationSpan(operation);
}

export function operationOf(span: Span): BaseOperation | undefined {
  return span instanceof OperationSpan ? span.operation : undefined;
}
