import { runInContext, stableKey } from '@reqsight/correlation';
import type { InstrumentOptions } from '../options.ts';
import { patcher } from '../patching.ts';
import { contextWith } from './context.ts';
import { messageContext } from './messaging.ts';
import { Span } from './span.ts';
import { Tracer } from './tracer.ts';
import type { Instrumenter, SpanOptions, TracingContext } from './tracing.ts';

const OURS = stableKey('azure-sdk.instrumenter');
const SPAN = Symbol('span');

function spanIn(context: TracingContext | undefined): Span | undefined {
  // The app can pass any value as `tracingOptions.tracingContext`.
  if (typeof context?.getValue !== 'function') return undefined;
  return context.getValue(SPAN) as Span | undefined;
}

export function instrumenterFor(
  options: InstrumentOptions,
  isEnabled: () => boolean = () => true,
): Instrumenter {
  const tracer = new Tracer(options);
  const start = (name: string, given: SpanOptions): Span => {
    try {
      if (isEnabled()) return tracer.startSpan(name, given, spanIn(given.tracingContext));
    } catch (error) {
      patcher.reportFault(error);
    }
    return new Span();
  };
  const instrumenter: Instrumenter = {
    startSpan(name, given) {
      const span = start(name, given);
      return { span, tracingContext: contextWith(SPAN, span) };
    },
    withContext(tracingContext, callback, ...args) {
      const context = spanIn(tracingContext)?.context;
      return context ? runInContext(context, callback, ...args) : callback(...args);
    },
    parseTraceparentHeader: messageContext,
    // An HTTP call gets none from here, since `propagateTo` decides which hosts get headers.
    createRequestHeaders: (context) => spanIn(context)?.headers() ?? {},
  };
  return Object.defineProperty(instrumenter, OURS, { value: isEnabled });
}

export function isOurInstrumenter(instrumenter: unknown): boolean {
  return OURS in Object(instrumenter);
}

export function isOursAndEnabled(instrumenter: unknown): boolean {
  return Object(instrumenter)[OURS]?.() === true;
}
