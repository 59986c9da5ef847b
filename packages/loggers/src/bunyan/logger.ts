import { instancePatcher, logPipeline, withoutConsoleCapture } from '@reqsight/sdk';
import {
  activeContext,
  correlationFields,
  forwardsLogs,
  isError,
  isRecord,
  type LogLine,
  type Patcher,
  readError,
  submitLog,
} from '@reqsight/telemetry';
import { isTrackedBy, type LoggerOptions, optionsOf, setOptions } from '../options.ts';

type LogRecord = Record<string, unknown>;

interface Logger {
  readonly fields: { readonly name?: string };
  readonly serializers?: Record<string, unknown> | null;
}

const RESERVED = new Set(['err', 'src', 'trace_id', 'span_id']);

/** What the running call was given as its error. The record has only the serializer's copy. */
let thrown: unknown;

function addCorrelation(record: LogRecord, { serializers }: Logger): void {
  const fields = correlationFields(activeContext(), RESERVED);
  // The serializers have run by now, so a field that has one would be written unredacted.
  for (const key in fields) if (!(key in record || serializers?.[key])) record[key] = fields[key];
}

function toLine(record: LogRecord, category: string | undefined): LogLine {
  const { v, level, time, pid, hostname, trace_id, span_id, msg, ...properties } = record;
  const { name, err, res } = properties;
  if (name === category) properties.name = undefined;
  // The standard serializer writes all of a response's headers as one string.
  if (isRecord(res) && 'header' in res) properties.res = { ...res, header: undefined };
  const copy = isError(err) ? undefined : readError(err, 'err');
  const error = isError(err) ? err : copy?.error;
  if (error) Object.assign(properties, { err: undefined }, copy?.properties);
  return { category, message: msg as string, properties, error };
}

/** Patches one logger, or the prototype of all. */
export function trackBunyan(target: object, patcher: Patcher): void {
  // Only these levels make exceptions, of which a request must not get two for one error.
  for (const level of ['warn', 'error', 'fatal']) {
    patcher.wrap(target, level, (args, proceed) => {
      const outer = thrown;
      thrown = isError(args[0]) ? args[0] : Object(args[0]).err;
      try {
        return proceed(args);
      } finally {
        thrown = outer;
      }
    });
  }

  patcher.wrap<Logger>(target, '_emit', (args, proceed, logger) => {
    const [record, isOnlyFormatted] = args as [LogRecord, boolean?];
    if (isOnlyFormatted || !isTrackedBy(target, logger)) return proceed(args);
    const level = record.level as number;
    addCorrelation(record, logger);
    const text = withoutConsoleCapture(() => proceed(args));
    const context = activeContext();
    const pipeline = logPipeline(optionsOf(logger)?.client, context);
    if (level < pipeline.settings.logLevels.lowest || !forwardsLogs(pipeline)) return text;
    // The record is read last, because a raw stream may redact it in place.
    const line = Object.assign(toLine(record, logger.fields.name), { level, thrown });
    submitLog(line, pipeline, context);
    return text;
  });
}

const patcher = instancePatcher('bunyan');

export function instrumentBunyan(logger: object, options: LoggerOptions): void {
  if (!setOptions(logger, options)) return;
  trackBunyan(logger, patcher);
  // A child is a new logger, which inherits nothing from its parent.
  patcher.wrap(logger, 'child', (args, proceed) => {
    const child = proceed(args) as object;
    instrumentBunyan(child, optionsOf(logger) ?? options);
    return child;
  });
}
