import { runningClient } from '@reqsight/sdk';
import { activeContext, type TelemetryContext } from '@reqsight/telemetry';
import type { InstrumentOptions } from '../options.ts';
import { type CallInit, CallSpan, InnerSpan, MessageSpan } from './call-span.ts';
import { HandlerSpan } from './handler-span.ts';
import { type Entity, entityOf, toLinks, traceparentsOf } from './messaging.ts';
import { Span } from './span.ts';
import type { SpanOptions } from './tracing.ts';

/** The SDK's own span for each HTTP call, which is already tracked as a `node:http` call. */
const HTTP_PIPELINE = '@azure/core-rest-pipeline';
/** The span that follows `receiveMessages()`. It has the links, but runs no code of the app. */
const RECEIVED = 'BatchingReceiverLite.process';
const MAX_HANDLED = 256;

/** A message whose handler has ended, and which the SDK may be about to complete or abandon. */
interface Handled {
  readonly key: string;
  /** The SDK settles the message in the context in which it called the handler. */
  readonly socketContext: TelemetryContext | undefined;
  readonly context: TelemetryContext;
}

const keyOf = (entity: Entity, options: SpanOptions): string =>
  `${entity.address} ${traceparentsOf(options)[0]}`;

const isFor = ({ call }: CallSpan, caller: unknown, target: string | undefined): boolean =>
  call.context === caller && call.item.target === target;

function runningCall(span: unknown): CallSpan | undefined {
  const owner = span instanceof InnerSpan ? span.owner : span;
  return owner instanceof CallSpan && !owner.call.ended ? owner : undefined;
}

/** Decides what each span of the SDK becomes. */
export class Tracer {
  /** The call that this tick's messages name as their parent, until a send takes it over. */
  private unsent: CallSpan | undefined;
  private readonly handled: Handled[] = [];

  constructor(private readonly options: InstrumentOptions) {}

  startSpan(name: string, options: SpanOptions, parent: unknown): Span {
    const { packageName, spanKind } = options;
    const owner = runningCall(parent);
    if (packageName === HTTP_PIPELINE) return owner ? startHttpCall(owner, options) : new Span();
    runningClient(this.options.client).trackOutgoingCalls();
    const entity = entityOf(options);
    const operation = entity?.attributes['messaging.operation.type'];
    if (entity && operation === 'process' && name !== RECEIVED) return this.handle(entity, options);
    // `exists()` calls `getProperties()`, for one, and expects it to fail.
    if (owner?.packageName === packageName && !entity && spanKind !== 'producer')
      return new InnerSpan(owner);
    const isSettling = entity && operation === 'settle';
    const caller = owner?.context ?? (isSettling ? this.settler(entity, options) : activeContext());
    if (caller?.silent) return new Span();
    const init = { name, packageName, entity, caller };
    if (spanKind === 'producer') return new MessageSpan(this.reserveSend(init));
    if (entity && name === RECEIVED) return this.receive(entity, options, init);
    if (entity && operation === 'send') return this.send(entity, init);
    return new CallSpan(this.options, init);
  }

  private handle(entity: Entity, options: SpanOptions): Span {
    const key = keyOf(entity, options);
    const socketContext = activeContext();
    return new HandlerSpan(this.options, entity, options, ({ context }) => {
      if (this.handled.push({ key, socketContext, context }) > MAX_HANDLED) this.handled.shift();
    });
  }

  /** The socket's context is that of whichever request opened the connection. */
  private settler(entity: Entity, options: SpanOptions): TelemetryContext | undefined {
    const key = keyOf(entity, options);
    const context = activeContext();
    const index = this.handled.findLastIndex(
      (handled) => handled.key === key && handled.socketContext === context,
    );
    return index === -1 ? context : this.handled.splice(index, 1)[0]?.context;
  }

  /**
   * The SDK writes the trace into messages before it starts the span that sends them, mostly in the
   * same tick. If no send follows in time, the call is recorded as it is, so their parent exists.
   */
  private reserveSend(init: CallInit): CallSpan {
    const { unsent } = this;
    if (unsent && isFor(unsent, init.caller, init.entity?.address)) return unsent;
    unsent?.end();
    const span = new CallSpan(this.options, init);
    span.call.item.operationKind = 'producer';
    span.call.item.type = 'Queue Message';
    this.unsent = span;
    void Promise.resolve().then(() => {
      if (this.unsent !== span) return;
      this.unsent = undefined;
      span.end();
    });
    return span;
  }

  private send(entity: Entity, init: CallInit): CallSpan {
    const { unsent } = this;
    // The messages of a batch do not know their queue.
    const isReserved =
      unsent &&
      (isFor(unsent, init.caller, entity.address) || isFor(unsent, init.caller, undefined));
    if (!isReserved) return new CallSpan(this.options, init);
    this.unsent = undefined;
    unsent.call.item.name = init.name;
    unsent.setEntity(entity);
    return unsent;
  }

  /** With no links there is nothing to tell, and the poll may have been empty. */
  private receive(entity: Entity, options: SpanOptions, init: CallInit): Span {
    const links = toLinks(traceparentsOf(options));
    if (links.length === 0) return new Span();
    const span = new CallSpan(this.options, { ...init, name: `receive ${entity.name}` });
    span.call.item.links = links;
    span.call.item.attributes = {
      ...entity.attributes,
      'messaging.operation.name': 'receive',
      'messaging.operation.type': 'receive',
    };
    return span;
  }
}

function startHttpCall(owner: CallSpan, { spanAttributes }: SpanOptions): Span {
  const url = String(spanAttributes?.['http.url']);
  if (URL.canParse(url)) owner.call.item.target ??= new URL(url).host;
  return new InnerSpan(owner);
}
