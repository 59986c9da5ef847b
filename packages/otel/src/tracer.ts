import {
  type Context,
  context as contextApi,
  INVALID_SPAN_CONTEXT,
  type Span,
  SpanKind,
  type SpanOptions,
  type Tracer,
  type TracerProvider,
  trace,
} from '@opentelemetry/api';
import { alwaysW3c, traceHeaders } from '@reqsight/correlation';
import type { RunningClient } from '@reqsight/sdk';
import { activeContext, ManualOperation, type OperationOptions, toText } from '@reqsight/telemetry';
import { baggageHeaderOf } from './baggage.ts';
import { fromOtelContext } from './contexts.ts';
import { LibrarySpan } from './library-span.ts';

const KINDS: Readonly<Record<SpanKind, OperationOptions['kind']>> = {
  [SpanKind.INTERNAL]: 'internal',
  [SpanKind.SERVER]: 'server',
  [SpanKind.CLIENT]: 'client',
  [SpanKind.PRODUCER]: 'producer',
  [SpanKind.CONSUMER]: 'consumer',
};

class BridgeTracer implements Tracer {
  private readonly scope: Readonly<Record<string, string | undefined>>;

  constructor(
    private readonly client: RunningClient,
    name: string,
    version: string | undefined,
  ) {
    this.scope = { 'otel.scope.name': name || undefined, 'otel.scope.version': version };
  }

  startSpan(name: string, options?: SpanOptions, context: Context = contextApi.active()): Span {
    const { kind, root, attributes = {}, links = [], startTime } = options ?? {};
    const telemetryContext = fromOtelContext(context);
    if (telemetryContext.silent) {
      return trace.wrapSpanContext(trace.getSpanContext(context) ?? INVALID_SPAN_CONTEXT);
    }
    const outer = root ? undefined : telemetryContext;
    const around = telemetryContext.operation ?? activeContext()?.operation;
    const operation = new ManualOperation(
      around?.pipeline ?? this.client.pipeline,
      {
        name: toText(name),
        kind: KINDS[kind ?? SpanKind.INTERNAL] ?? 'internal',
        // A span with no reqsight operation above it is where its trace enters this service.
        parent:
          outer?.trace && !outer.operation
            ? alwaysW3c(traceHeaders(outer.trace, 'w3c'))
            : undefined,
      },
      outer,
    );
    if (around === undefined) this.client.trackOutgoingCalls();
    operation.trace.baggage = baggageHeaderOf(context);
    return new LibrarySpan(operation, startTime)
      .setAttributes(this.scope)
      .setAttributes(attributes)
      .addLinks(links);
  }

  /** The arguments are `[options, [context,]] fn`. */
  startActiveSpan<Fn extends (span: Span) => unknown>(
    name: string,
    ...args: unknown[]
  ): ReturnType<Fn> {
    const fn = args.pop() as (span: Span) => ReturnType<Fn>;
    const [options, stated] = args as [SpanOptions?, Context?];
    const context = stated ?? contextApi.active();
    const span = this.startSpan(name, options, context);
    return contextApi.with(trace.setSpan(context, span), fn, undefined, span);
  }
}

export class BridgeTracerProvider implements TracerProvider {
  constructor(private readonly client: RunningClient) {}

  getTracer(name: string, version?: string): Tracer {
    return new BridgeTracer(this.client, name, version);
  }
}
