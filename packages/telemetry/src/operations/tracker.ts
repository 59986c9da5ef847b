import { ITEM_KINDS, itemFromInput } from '../items/from-input.ts';
import type {
  AnyTelemetry,
  AvailabilityTelemetry,
  DependencyTelemetry,
  EventTelemetry,
  ExceptionTelemetry,
  MetricTelemetry,
  PageViewTelemetry,
  RequestTelemetry,
  TelemetryByKind,
  TraceTelemetry,
} from '../items/inputs.ts';
import type { ItemKind } from '../items/items.ts';
import type { Pipeline } from '../pipeline/pipeline.ts';
import { UNNAMED } from '../values/text.ts';
import { hasField, readField, toOptionalText } from '../values/values.ts';
import { activeContext, type TelemetryContext } from './base-operation.ts';
import { detachFromEnded } from './detach.ts';
import { ManualOperation } from './manual-operation.ts';
import type { Operation, OperationOptions, StartedOperation } from './operation.ts';
import { normalizeOptions } from './options.ts';

/** Records items in the current operation. No track method throws, whatever it is given. */
export interface Tracker {
  trackEvent(telemetry: EventTelemetry): void;
  trackTrace(telemetry: TraceTelemetry): void;
  trackException(telemetry: ExceptionTelemetry): void;
  trackMetric(telemetry: MetricTelemetry): void;
  /** Returns the item's id, as do the next three. */
  trackRequest(telemetry: RequestTelemetry): string;
  trackDependency(telemetry: DependencyTelemetry): string;
  trackAvailability(telemetry: AvailabilityTelemetry): string;
  trackPageView(telemetry: PageViewTelemetry): string;
  /** Any of the above, chosen by `kind`. Returns the item's id, if its kind has one. */
  track(telemetry: AnyTelemetry): string | undefined;
  /** Runs a job, a message or a step as its own timed item. A throw is recorded and rethrown. */
  operation<Result>(options: OperationOptions, fn: (operation: Operation) => Result): Result;
  /**
   * Starts an operation that is the current one until it ends. For steps that start side by
   * side, as in `Promise.all`, use `operation()`: here each would nest in the one before.
   */
  startOperation(options: OperationOptions): StartedOperation;
}

export abstract class PipelineTracker implements Tracker {
  /** The pipeline that takes what is tracked in `context`. */
  abstract pipelineFor(context: TelemetryContext | undefined): Pipeline;

  trackEvent(telemetry: EventTelemetry): void {
    this.record('event', telemetry);
  }

  trackTrace(telemetry: TraceTelemetry): void {
    this.record('trace', telemetry);
  }

  trackException(telemetry: ExceptionTelemetry): void {
    // The error itself is often passed by mistake, and is too valuable to refuse.
    const isBare = !hasField(telemetry, 'exception');
    this.record('exception', isBare ? { exception: telemetry } : telemetry);
  }

  trackMetric(telemetry: MetricTelemetry): void {
    this.record('metric', telemetry);
  }

  trackRequest(telemetry: RequestTelemetry): string {
    return this.record('request', telemetry) ?? '';
  }

  trackDependency(telemetry: DependencyTelemetry): string {
    return this.record('dependency', telemetry) ?? '';
  }

  trackAvailability(telemetry: AvailabilityTelemetry): string {
    return this.record('availability', telemetry) ?? '';
  }

  trackPageView(telemetry: PageViewTelemetry): string {
    return this.record('pageView', telemetry) ?? '';
  }

  track(telemetry: AnyTelemetry): string | undefined {
    return this.record(readField(Object(telemetry), 'kind') as ItemKind, telemetry);
  }

  operation<Result>(options: OperationOptions, fn: (operation: Operation) => Result): Result {
    return this.begin(options).perform(fn);
  }

  startOperation(options: OperationOptions): StartedOperation {
    return this.begin(options).enter();
  }

  private begin(options: OperationOptions): ManualOperation {
    const context = activeContext();
    const pipeline = this.pipelineFor(context);
    try {
      const checked = normalizeOptions(options, pipeline.diagnostics);
      return new ManualOperation(pipeline, ...detachFromEnded(checked, context));
    } catch (error) {
      pipeline.diagnostics.threw(
        "Reading an operation's options",
        error,
        'Only its name was kept.',
      );
      const name = toOptionalText(readField(Object(options), 'name')) || UNNAMED;
      return new ManualOperation(pipeline, ...detachFromEnded({ name }, context));
    }
  }

  private record<Kind extends ItemKind>(
    kind: Kind,
    input: TelemetryByKind[Kind],
  ): string | undefined {
    const context = activeContext();
    const pipeline = this.pipelineFor(context);
    try {
      const item = itemFromInput(kind, input, pipeline.diagnostics);
      // Claimed, so that the same error, thrown on to the framework, gives no second item.
      const isException = item.kind === 'exception' && 'exception' in input;
      if (isException && !pipeline.markRecorded(input.exception, context, 'track')) {
        pipeline.drop('duplicate');
        return undefined;
      }
      if ('id' in item && !context?.trace) item.traceId ??= pipeline.startTrace().traceId;
      pipeline.submit(item, context);
      return 'id' in item ? item.id : undefined;
    } catch (error) {
      pipeline.drop('invalid');
      const what = `Tracking ${ITEM_KINDS.includes(kind) ? `an item of the kind ${kind}` : 'an item'}`;
      pipeline.diagnostics.threw(what, error, 'The item was dropped. Fix the argument.');
      return undefined;
    }
  }
}
