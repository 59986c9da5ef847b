import { versionedKey } from '@reqsight/correlation';
import {
  type Client,
  deferLogLine,
  isTrackedHandler,
  logPipeline,
  withoutConsoleCapture,
  writeDeferredLogLine,
} from '@reqsight/sdk';
import { activeContext, correlationFields, type Diagnostics, Patcher } from '@reqsight/telemetry';
import type { LogFn, Logger, LoggerOptions } from 'pino';
import { Forwarder, type LogCall } from './forwarder.ts';

export type Options = LoggerOptions<string>;
type LogArguments = Parameters<LogFn>;

interface Tracking {
  readonly client?: Client;
  /** While this returns `false`, only the app's own mixin and hooks run. */
  readonly isEnabled?: () => boolean;
}

/** It is kept on our hook, because pino and Fastify copy the options. */
const TRACKING = versionedKey('pino');

/** How these options are tracked, if they came from `addTelemetry()`. */
export function trackingOf({ hooks }: Options): Tracking | undefined {
  return Object(hooks?.streamWrite)[TRACKING];
}

interface FastifyRequest {
  readonly server?: { readonly routing?: object; hasPlugin?(name: string): boolean };
}

/** The request of Fastify's "incoming request" line, if our hooks are about to track it. */
function announcedRequest([fields, message]: LogArguments): object | undefined {
  if (message !== 'incoming request') return undefined;
  const { req } = Object(fields) as { req?: FastifyRequest };
  const isAutomatic = isTrackedHandler(req?.server?.routing ?? {});
  return isAutomatic || req?.server?.hasPlugin?.('reqsight') ? req : undefined;
}

export function addTelemetry(options: Options, tracking: Tracking): Options {
  const { client, isEnabled = () => true } = tracking;
  const { mixin, hooks } = options;
  const forwarder = new Forwarder(options);
  /** The call between pino's `mixin` and its `streamWrite`, which is given only the text. */
  let pending: LogCall | undefined;

  const diagnostics = (): Diagnostics => logPipeline(client, activeContext()).diagnostics;
  const patcher = new Patcher({ library: 'pino', diagnostics });

  function callPino(logger: Logger, args: LogArguments, method: LogFn, level: number): void {
    if (hooks?.logMethod) hooks.logMethod.call(logger, args, method, level);
    else method.apply(logger, args);
  }

  function log(logger: Logger, args: LogArguments, method: LogFn, level: number): void {
    // A serializer or a getter may log in the middle of another call.
    const interrupted = pending;
    pending = undefined;
    try {
      withoutConsoleCapture(() => callPino(logger, args, method, level));
      if (pending) reportOldPino();
    } finally {
      pending = interrupted;
    }
  }

  function reportOldPino(): void {
    const message = 'This pino never calls hooks.streamWrite, so no line is forwarded. Upgrade it.';
    diagnostics().warn('old-pino', message);
  }

  const tracked: Options = {
    ...options,
    mixin(logged, level, logger) {
      if (!isEnabled()) return mixin ? mixin(logged, level, logger) : {};
      const fields = correlationFields(activeContext(), forwarder.reservedKeys);
      Object.assign(fields, mixin?.(logged, level, logger));
      pending = { logger, level, logged };
      return fields;
    },
    hooks: {
      ...hooks,
      logMethod(args, method, level) {
        if (!isEnabled()) return callPino(this, args, method, level);
        const request = announcedRequest(args);
        if (request) return deferLogLine(request, () => log(this, args, method, level));
        writeDeferredLogLine();
        log(this, args, method, level);
      },
      streamWrite(original) {
        const call = pending;
        pending = undefined;
        const line = hooks?.streamWrite ? hooks.streamWrite(original) : original;
        if (!isEnabled()) return line;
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
  Object.assign(tracked.hooks?.streamWrite as object, { [TRACKING]: tracking });
  return tracked;
}
