// A slow transport makes winston buffer lines, and handle them later in another request's context.
// So a line takes its context in `write`, and is followed from there through the formats.
import { withoutConsoleCapture } from '@reqsight/sdk';
import {
  activeContext,
  correlationFields,
  isError,
  isObject,
  type Patcher,
} from '@reqsight/telemetry';
import { isTrackedBy, optionsOf } from '../options.ts';
import { Line } from './line.ts';
import { followToTransports } from './transports.ts';
import type { Info, Logger } from './types.ts';
import { WaitingLines } from './waiting-lines.ts';

/** The keys that mean something to winston and its formats. */
const RESERVED = new Set([
  'timestamp',
  'label',
  'stack',
  'splat',
  'exception',
  'trace_id',
  'span_id',
]);

const isPlain = (info: object): boolean => Object.getPrototypeOf(info) === Object.prototype;

/** Returns the keys that it added. */
function addCorrelation(info: Info, { context }: Line): string[] {
  const fields = correlationFields(context, RESERVED);
  return Object.keys(fields).filter((key) => !(key in info) && Reflect.set(info, key, fields[key]));
}

/** Patches one logger, or the prototype of all. Children write through their parent. */
export function trackWinston(target: object, patcher: Patcher): void {
  const waiting = new WaitingLines();
  let lastError: Error | undefined;
  let formatting: Line | undefined;

  // A child passes on only a copy of an error, but shows the error itself to this method first.
  patcher.wrapIfPresent(target, '_addDefaultMeta', (args, proceed) => {
    lastError = isError(args[0]) ? args[0] : undefined;
    return proceed(args);
  });

  patcher.wrap<Logger>(target, 'write', (args, proceed, logger) => {
    const [given] = args;
    const error = lastError;
    lastError = undefined;
    if (!isObject(given) || !isTrackedBy(target, logger)) return proceed(args);
    // The app may log its object again, so the ids go on a copy.
    const info = (isPlain(given) ? { ...given } : given) as Info;
    waiting.add(info, new Line(logger, info, error, activeContext(), optionsOf(logger)?.client));
    return proceed(args.with(0, info));
  });

  patcher.wrap(target, '_transform', (args, proceed) => {
    const info = args[0] as Info;
    const line = waiting.take(info);
    if (!line) return proceed(args);
    const added = addCorrelation(info, line);
    const outer = formatting;
    formatting = line;
    try {
      return withoutConsoleCapture(() => proceed(args));
    } finally {
      formatting = outer;
      // An error or another instance cannot be copied faithfully, so it only borrows the ids.
      if (!isPlain(info)) for (const key of added) Reflect.deleteProperty(info, key);
    }
  });

  patcher.wrap<Logger>(target, 'push', (args, proceed, logger) => {
    const line = formatting;
    if (line?.logger !== logger) return proceed(args);
    formatting = undefined;
    // A format returns `false` to leave a line out.
    if (!isObject(args[0])) return proceed(args);
    followToTransports(line, args[0] as Info);
    try {
      return proceed(args);
    } finally {
      line.release();
    }
  });
}
