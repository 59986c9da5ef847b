import { aClient, type Client } from '@reqsight/sdk';
import { isRecord, rejectOption, shape } from '@reqsight/telemetry';
import type { LoggerOptions } from 'pino';
import { addTelemetry, type Options, trackingOf } from './hooks.ts';

/** Options for `withTelemetry()`, passed after pino's own options. */
export interface TelemetryLogOptions {
  /**
   * The client that receives all of the logger's lines.
   * @defaultValue the current operation's client, or else the default client
   */
  client?: Client;
}

const checkTelemetryOptions = shape<TelemetryLogOptions>({ client: aClient });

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
  const tracking = trackingOf(given);
  // Options that are wrapped twice must forward a line once.
  return tracking && tracking.client === client ? given : addTelemetry(given, { client });
}
