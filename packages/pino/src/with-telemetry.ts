import {
  aClient,
  type Client,
  deferLogLine,
  logPipeline,
  writeDeferredLogLine,
} from '@reqsight/sdk';
import {
  activeContext,
  correlationFields,
  type Diagnostics,
  isRecord,
  Patcher,
  rejectOption,
  shape,
} from '@reqsight/telemetry';
import type { LogFn, Logger, LoggerOptions } from 'pino';
import { Forwarder, type LogCall } from './forwarder.ts';

/** Options for `withTelemetry()`, passed after pino's own options. */
export interface TelemetryLogOptions {
  /**
   * The client that receives all of the logger's lines.
   * @defaultValue the current operation's client, or else the default client
   */
  client?: Client;
}

type Options = LoggerOptions<string>;
type LogArguments = Parameters<LogFn>;

const checkTelemetryOptions = shape<TelemetryLogOptions>({ client: aClient });
/** The client for each mixin that we made, so that options wrapped twice forward a line once. */
const clientsServed = new WeakMap<object, Client | undefined>();

function checkPinoOptions(options: unknown): void {
  if (!isRecord(options) || typeof options.child === 'function' || 'write' in options) {
    rejectOption(
      "withTelemetry()'s first argument",
      options,
      "pino's options and not a logger or stream, as in pino(withTelemetry({ level: 'info' }), stream)",
    );
  }
  const { mixin } = options;
  if (mixin != null && typeof mixin !== 'function') rejectOption('mixin', mixin, 'a function');
}

/** The request of Fastify's "incoming request" line, if our plugin is about to track it. */
function announcedRequest([fields, message]: LogArguments): object | undefined {
  if (message !== 'incoming request') return undefined;
  const { req } = Object(fields) as { req?: { server?: { hasPlugin?(name: string): boolean } } };
  return req?.server?.hasPlugin?.('reqsight') ? req : undefined;
}

function addTelemetry(options: Options, client: Client | undefined): Options {
  const { mixin, hooks } = options;
  const forwarder = new Forwarder(options);
  /** The call between pino's `mixin` and its `streamWrite`, which is given only the text. */
  let pending: LogCall | undefined;

  const diagnostics = (): Diagnostics => logPipeline(client, activeContext()).diagnostics;
  const patcher = new Patcher({ library: 'pino', diagnostics });

  function log(logger: Logger, args: LogArguments, method: LogFn, level: number): void {
    // A serializer or a getter may log in the middle of another call.
    const interrupted = pending;
    pending = undefined;
    try {
      if (hooks?.logMethod) hooks.logMethod.call(logger, args, method, level);
      else method.apply(logger, args);
      if (pending) reportOldPino();
    } finally {
      pending = interrupted;
    }
  }

  function reportOldPino(): void {
    const message = 'This pino never calls hooks.streamWrite, so no line is forwarded. Upgrade it.';
    diagnostics().warn('old-pino', message);
  }

  return {
    ...options,
    mixin(logged, level, logger) {
      const fields = correlationFields(activeContext(), forwarder.reservedKeys);
      Object.assign(fields, mixin?.(logged, level, logger));
      pending = { logger, level, logged };
      return fields;
    },
    hooks: {
      ...hooks,
      logMethod(args, method, level) {
        const request = announcedRequest(args);
        if (request) return deferLogLine(request, () => log(this, args, method, level));
        writeDeferredLogLine();
        log(this, args, method, level);
      },
      streamWrite(original) {
        const call = pending;
        pending = undefined;
        const line = hooks?.streamWrite ? hooks.streamWrite(original) : original;
        const context = activeContext();
        if (call === undefined) patcher.reportMissing('the mixin option');
        if (call === undefined || !line || context?.silent) return line;
        const pipeline = logPipeline(client, context);
        try {
          forwarder.forward(line, call, pipeline, context);
        } catch (error) {
          pipeline.drop('invalid');
          pipeline.diagnostics.threw(
            'Forwarding a log line',
            error,
            'It was written all the same.',
          );
        }
        return line;
      },
    },
  };
}

/**
 * Returns pino options that add the trace id, the span id and the scope's properties to each line,
 * and forward the line as a trace or exception item.
 *
 * @example
 * import pino from 'pino';
 * import { withTelemetry } from 'reqsight/pino';
 *
 * const logger = pino(withTelemetry({ name: 'orders' }));
 * const fastify = Fastify({ logger: withTelemetry() });
 */
export function withTelemetry<CustomLevels extends string = never>(
  options?: LoggerOptions<CustomLevels>,
  telemetryOptions?: TelemetryLogOptions,
): LoggerOptions<CustomLevels>;
/**
 * Takes options that extend pino's, such as those of pino-http or of Fastify's logger. Returns
 * options that add the trace id, the span id and the scope's properties to each line, and forward
 * the line as a trace or exception item.
 *
 * @example
 * app.use(pinoHttp(withTelemetry({ autoLogging: false })));
 */
export function withTelemetry<Extended extends object>(
  options: Extended,
  telemetryOptions?: TelemetryLogOptions,
): Extended;
export function withTelemetry(
  options?: object,
  telemetryOptions: TelemetryLogOptions = {},
): object {
  const given: Options = options ?? {};
  checkPinoOptions(given);
  checkTelemetryOptions(telemetryOptions, 'options');
  const { client } = telemetryOptions;
  const isServed = given.mixin && clientsServed.has(given.mixin);
  if (isServed && clientsServed.get(given.mixin as object) === client) return given;
  const result = addTelemetry(given, client);
  clientsServed.set(result.mixin as object, client);
  return result;
}
