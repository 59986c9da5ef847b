import { versionedKey } from '@reqsight/correlation';
import { aClient, type Client } from '@reqsight/sdk';
import { type Check, shape } from '@reqsight/telemetry';

/** Options for a logger's `instrument()`. */
export interface LoggerOptions {
  /**
   * The client that receives all of the logger's lines.
   * @defaultValue the current operation's client, or else the default client
   */
  client?: Client;
}

export const checkOptions: Check = shape<LoggerOptions>({ client: aClient });

export const has = (value: unknown, key: string): boolean => key in Object(value);

const OPTIONS = versionedKey('logger-options');

/** The options that `instrument()` was last given for this logger. */
export function optionsOf(logger: object): LoggerOptions | undefined {
  return (logger as Record<symbol, LoggerOptions | undefined>)[OPTIONS];
}

/** Returns whether these are the logger's first options, so that it is yet to be patched. */
export function setOptions(logger: object, options: LoggerOptions): boolean {
  const isFirst = optionsOf(logger) === undefined;
  Reflect.defineProperty(logger, OPTIONS, { value: options, configurable: true });
  return isFirst;
}

/** A logger that went to `instrument()` has patches of its own, so those on its class stand back. */
export function isTrackedBy(target: object, logger: object): boolean {
  return target === logger || optionsOf(logger) === undefined;
}
