// `Logger` hands each line to a service, which is a `ConsoleLogger` unless the app has its own.
// The innermost layer that we can see forwards the line, so that its levels and redaction apply.
import { runInContext } from '@reqsight/correlation';
import { logPipeline, withoutConsoleCapture } from '@reqsight/sdk';
import {
  activeContext,
  forwardedLineCount,
  forwardsLogs,
  type Interceptor,
  isObject,
  type Pipeline,
  submitLog,
} from '@reqsight/telemetry';
import { isFilteredError } from './exceptions.ts';
import type { Level, Logger, LoggerClass, LoggerService } from './internals.ts';
import { LEVELS, toLogLine } from './log-line.ts';
import { isUnpatched, patcher, shared } from './shared.ts';

type Proceed = (args: unknown[]) => unknown;

/** Whether a service of the app's hands its lines on to a logger that forwards them itself. */
const delegates = new WeakMap<LoggerService, boolean>();

/** pino, winston and bunyan all have `child()`. nestjs-pino keeps its logger one level down. */
function isLibraryLogger(value: unknown): boolean {
  const { child, logger } = Object(value);
  return typeof child === 'function' || typeof logger?.child === 'function';
}

function isDelegating(service: LoggerService): boolean {
  if (!delegates.has(service))
    delegates.set(service, [service, ...Object.values(service)].some(isLibraryLogger));
  return delegates.get(service) === true;
}

/** The pipeline for a line of this level, unless the service or reqsight would leave it out. */
function pipelineFor(level: Level, service: LoggerService): Pipeline | undefined {
  const context = activeContext();
  if (context?.silent || service.isLevelEnabled?.(level) === false) return undefined;
  const pipeline = logPipeline(context?.operation ? undefined : shared.module?.client, context);
  const isWanted = LEVELS[level] >= pipeline.settings.logLevels.lowest && forwardsLogs(pipeline);
  return isWanted ? pipeline : undefined;
}

function isLazyMessage(value: unknown): value is () => unknown {
  return typeof value === 'function' && !String(value).startsWith('class ');
}

function onConsoleLine(level: Level): Interceptor<LoggerService> {
  return (args, proceed, service) => {
    const pipeline = pipelineFor(level, service);
    if (pipeline === undefined) return proceed(args);
    const [message, ...rest] = args;
    const logged = [typeof message === 'function' ? message.name : message, ...rest];
    // NestJS calls a function to get the message, and it must not be called a second time.
    const passed = isLazyMessage(message) ? [() => (logged[0] = message()), ...rest] : args;
    const result = withoutConsoleCapture(() => proceed(passed));
    submitLog(toLogLine(level, logged, service), pipeline, activeContext());
    return result;
  };
}

function onOwnServiceLine(
  level: Level,
  service: LoggerService,
  logged: unknown[],
  write: () => unknown,
): unknown {
  const pipeline = level in service && !isDelegating(service) && pipelineFor(level, service);
  if (!pipeline) return write();
  const count = forwardedLineCount();
  const result = withoutConsoleCapture(write);
  // From now on, a line that is not forwarded is one that the inner logger has left out.
  if (forwardedLineCount() !== count) delegates.set(service, true);
  else submitLog(toLogLine(level, logged, service), pipeline, activeContext());
  return result;
}

export function watchLogger(Logger: LoggerClass): void {
  if (!isUnpatched(Logger)) return;
  const consoleLoggers: object = Object.getPrototypeOf(new Logger().registerLocalInstanceRef());

  /** `logger` is undefined for a static method. */
  function onLine(level: Level, args: unknown[], proceed: Proceed, logger?: Logger): unknown {
    if (Logger.isBufferAttached) {
      const result = proceed(args);
      // The buffer holds the method from before our wrap, and calls it once the service is known.
      patcher.wrap(Logger.logBuffer.at(-1) ?? {}, 'methodRef', (held, write) =>
        Logger.isBufferAttached ? write(held) : onLine(level, held, write, logger),
      );
      return result;
    }
    const category = logger?.context;
    const context = category === 'ExceptionsHandler' ? activeContext() : undefined;
    // The default filter logs an error that the request records, so no logger may forward it.
    if (context && isFilteredError(args[0], context))
      return runInContext({ ...context, silent: true }, proceed, args);
    const service = logger ? logger.localInstance : Logger.staticInstanceRef;
    if (!isObject(service) || service instanceof Logger) return proceed(args);
    if (Object.getPrototypeOf(service) === consoleLoggers) return proceed(args);
    const logged = category ? [...args, category] : args;
    return onOwnServiceLine(level, service, logged, () => proceed(args));
  }

  for (const level of Object.keys(LEVELS) as Level[]) {
    // `fatal` came in NestJS 10.2.
    if (level === 'fatal' && !(level in Logger)) continue;
    patcher.wrap(consoleLoggers, level, onConsoleLine(level));
    patcher.wrap(Logger, level, (args, proceed) => onLine(level, args, proceed));
    patcher.wrap<Logger>(Logger.prototype, level, (args, proceed, logger) =>
      onLine(level, args, proceed, logger),
    );
  }
}
