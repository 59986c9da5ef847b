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
import { type LogTelemetry, submitLog } from '../logs/track-log.ts';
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
  /**
   * Records a named event, such as a user action, in the current operation.
   *
   * @example
   * ```ts
   * client.trackEvent({ name: 'order placed', properties: { plan: 'pro' } });
   * ```
   */
  trackEvent(telemetry: EventTelemetry): void;
  /**
   * Records a log message in the current operation.
   *
   * @example
   * ```ts
   * client.trackTrace({ message: 'The cache is cold', severity: 'warning' });
   * ```
   */
  trackTrace(telemetry: TraceTelemetry): void;
  /**
   * Forwards a line that your logger has written, as a trace or exception item in the current
   * operation. Unlike `trackTrace()`, it obeys `logLevels`, makes one exception of an error that is
   * both logged and thrown, and does nothing while no destination is set.
   *
   * @example
   * ```ts
   * client.trackLog({ level: 'error', message: 'Payment failed', category: 'orders', error });
   * ```
   */
  trackLog(telemetry: LogTelemetry): void;
  /**
   * Records an error with its stack and causes. It does not mark the operation as failed.
   *
   * @example
   * ```ts
   * client.trackException({ exception: new Error('The card was declined') });
   * ```
   */
  trackException(telemetry: ExceptionTelemetry): void;
  /**
   * Records one value, or an aggregate that you computed, as its own item. For frequent values use
   * `counter()`, `histogram()` or `gauge()`, which aggregate in the process.
   *
   * @example
   * ```ts
   * client.trackMetric({ name: 'queue length', value: 42 });
   * ```
   */
  trackMetric(telemetry: MetricTelemetry): void;
  /**
   * Records an incoming request that you timed yourself. Returns the item's id, or `''` if the
   * argument is invalid.
   *
   * @example
   * ```ts
   * client.trackRequest({ name: 'GET /orders', duration: 12, resultCode: 200 });
   * ```
   */
  trackRequest(telemetry: RequestTelemetry): string;
  /**
   * Records an outgoing call that you timed yourself. Returns the item's id, or `''` if the
   * argument is invalid.
   *
   * @example
   * ```ts
   * client.trackDependency({ name: 'charge', dependencyTypeName: 'gRPC', duration: 48 });
   * ```
   */
  trackDependency(telemetry: DependencyTelemetry): string;
  /**
   * Records the result of an availability test. Returns the item's id, or `''` if the argument is
   * invalid.
   *
   * @example
   * ```ts
   * client.trackAvailability({ name: 'home page', success: true, duration: 230 });
   * ```
   */
  trackAvailability(telemetry: AvailabilityTelemetry): string;
  /**
   * Records a page view. Returns the item's id, or `''` if the argument is invalid.
   *
   * @example
   * ```ts
   * client.trackPageView({ name: 'Checkout', url: 'https://example.com/checkout' });
   * ```
   */
  trackPageView(telemetry: PageViewTelemetry): string;
  /**
   * Records an item of the given `kind`. Returns the id of a request, dependency, availability
   * result or page view, and `undefined` for other kinds or an invalid argument.
   *
   * @example
   * ```ts
   * client.track({ kind: 'event', name: 'order placed' });
   * ```
   */
  track(telemetry: AnyTelemetry): string | undefined;
  /**
   * Runs `fn` as a timed job, message or step, and returns its result. The operation ends when `fn`
   * returns or its promise settles. An error is recorded, fails the operation and is rethrown.
   *
   * @example
   * ```ts
   * await client.operation({ name: 'nightly import' }, async (operation) => {
   *   operation.setMeasurement('rows', await importRows());
   * });
   * ```
   */
  operation<Result>(options: OperationOptions, fn: (operation: Operation) => Result): Result;
  /**
   * Starts an operation that is the current one until it ends. For concurrent steps, as in
   * `Promise.all`, use `operation()`, because this method would nest each in the previous one.
   *
   * @example
   * ```ts
   * using operation = client.startOperation({ name: 'resize image' });
   * operation.setProperty('format', 'webp');
   * ```
   */
  startOperation(options: OperationOptions): StartedOperation;
}

export abstract class PipelineTracker implements Tracker {
  /** Returns the pipeline that receives the items tracked in `context`. */
  abstract pipelineFor(context: TelemetryContext | undefined): Pipeline;

  trackEvent(telemetry: EventTelemetry): void {
    this.record('event', telemetry);
  }

  trackTrace(telemetry: TraceTelemetry): void {
    this.record('trace', telemetry);
  }

  trackLog(telemetry: LogTelemetry): void {
    const context = activeContext();
    submitLog(telemetry, this.pipelineFor(context), context);
  }

  trackException(telemetry: ExceptionTelemetry): void {
    // Callers often pass the error itself by mistake. Accept it, so that the error is not lost.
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
      // Mark the error as recorded, so that rethrowing it to the framework adds no second item.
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
