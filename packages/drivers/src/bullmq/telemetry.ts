import { stableKey } from '@reqsight/correlation';
import { activeContext } from '@reqsight/telemetry';
import type { InstrumentOptions } from '../options.ts';
import { patcher } from '../patching.ts';
import { AddSpan } from './add-span.ts';
import { JobSpan } from './job-span.ts';
import { noteQueue } from './keys.ts';
import { isMuted, runMuted } from './muting.ts';
import { Span } from './span.ts';

/** What BullMQ's `telemetry` option takes. Only BullMQ calls its methods. */
export interface Telemetry {
  readonly tracer: {
    startSpan(
      name: string,
      options?: { kind: number },
      context?: unknown,
    ): {
      setSpanOnContext(context: unknown): unknown;
      setAttribute(key: string, value: unknown): void;
      setAttributes(attributes: Readonly<Record<string, unknown>>): void;
      addEvent(name: string, attributes?: Readonly<Record<string, unknown>>): void;
      recordException(error: unknown): void;
      end(): void;
    };
  };
  readonly contextManager: {
    active(): unknown;
    with<Fn extends () => unknown>(context: unknown, fn: Fn): ReturnType<Fn>;
    getMetadata(context: unknown): string;
    fromMetadata(context: unknown, metadata: string): unknown;
  };
}

/** Values of BullMQ's `SpanKind`. */
export const PRODUCER = 3;
const CONSUMER = 4;
/** The steps that store a job's outcome. Other steps stay unmuted, since they call listeners. */
const OUTCOME = /^(?:complete|fail|retry|delay) /;

const OURS = stableKey('bullmq-telemetry');

class OutcomeSpan extends Span {
  override run<Result>(fn: () => Result): Result {
    return runMuted(fn);
  }
}

/** One job of a flow. It carries the trace of the dependency that adds the whole flow. */
class FlowNodeSpan extends Span {
  override metadata(): string {
    const context = activeContext();
    return (isMuted(context) && context.metadata) || '';
  }
}

function startSpan(
  options: InstrumentOptions,
  name: string,
  kind?: number,
  parent?: unknown,
): Span {
  try {
    if (kind === CONSUMER) return new JobSpan(options, parent as string | undefined);
    if (kind === PRODUCER)
      return name.startsWith('addNode') ? new FlowNodeSpan() : new AddSpan(options);
  } catch (error) {
    patcher.reportFault(error);
  }
  return OUTCOME.test(name) ? new OutcomeSpan() : new Span();
}

/** A context is a span, or the metadata of the job that is about to run. */
export function telemetryFor(options: InstrumentOptions): Telemetry {
  noteQueue();
  const telemetry: Telemetry = {
    tracer: { startSpan: (name, given, parent) => startSpan(options, name, given?.kind, parent) },
    contextManager: {
      active: () => undefined,
      with: (context, fn) => (context instanceof Span ? context.run(fn) : fn()) as never,
      getMetadata: (context) => (context instanceof Span ? context.metadata() : ''),
      fromMetadata: (_, metadata) => metadata,
    },
  };
  // The mark is on the tracer, since an app may copy the object to add a meter.
  Reflect.defineProperty(telemetry.tracer, OURS, { value: true });
  return telemetry;
}

export function isOurTelemetry(telemetry: Telemetry): boolean {
  return OURS in telemetry.tracer;
}
