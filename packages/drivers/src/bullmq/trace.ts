// Each step of BullMQ goes through its `trace()` function, with the `telemetry` option if any.
import { activeContext, type Interceptor } from '@reqsight/telemetry';
import { mergeMetadata } from './metadata.ts';
import { runMuted } from './muting.ts';
import type { Span } from './span.ts';
import { isOurTelemetry, PRODUCER, type Telemetry } from './telemetry.ts';

type Reporter = Pick<Span, 'setAttribute' | 'setAttributes' | 'addEvent' | 'recordException'>;
/** BullMQ asks for metadata only if the step declares two parameters. */
type Step = (span: Reporter, metadata?: string) => unknown;

const KIND = 1;
const STEP = 5;

function toBoth(theirs: Reporter, ours: Reporter): Reporter {
  const forward =
    (method: keyof Reporter) =>
    (...args: unknown[]): void => {
      Reflect.apply(theirs[method], theirs, args);
      Reflect.apply(ours[method], ours, args);
    };
  return {
    setAttribute: forward('setAttribute'),
    setAttributes: forward('setAttributes'),
    addEvent: forward('addEvent'),
    recordException: forward('recordException'),
  };
}

/** Supplies `ours` where the app gave no telemetry, and runs it inside the app's own otherwise. */
export function traceWith(ours: Telemetry): Interceptor {
  return (args, proceed) => {
    const theirs = args[0] as Telemetry | undefined;
    if (!theirs) return proceed(args.with(0, ours));
    if (isOurTelemetry(theirs)) return proceed(args);
    const step = args[STEP] as Step;
    const outer = activeContext()?.operation;
    const inside: Step = (theirSpan, theirMetadata) => {
      // Their span is already an item, through reqsight/otel.
      if (activeContext()?.operation !== outer) {
        const run = (): unknown => step(theirSpan, theirMetadata);
        return args[KIND] === PRODUCER ? runMuted(run) : run();
      }
      const both: Step = (ourSpan, ourMetadata) =>
        step(toBoth(theirSpan, ourSpan), mergeMetadata(theirMetadata, ourMetadata));
      return proceed(args.with(0, ours).with(STEP, both));
    };
    return proceed(args.with(STEP, step.length === 2 ? inside : (span: Reporter) => inside(span)));
  };
}
