import { errorTypeName, readField } from '@reqsight/telemetry';

/** Why a call ended before its whole response had come. */
export interface Failure {
  readonly kind: 'canceled' | 'timeout' | 'error';
  /** The error's code or class. Never its message, which may hold anything. */
  readonly errorType: string;
}

export const TIMED_OUT: Failure = { kind: 'timeout', errorType: 'TimeoutError' };
const CANCELED: Failure = { kind: 'canceled', errorType: 'AbortError' };
const RESET: Failure = { kind: 'error', errorType: 'ECONNRESET' };

const TIMEOUT = /timed?[ _-]?out/i;

function textField(error: unknown, key: string): string {
  const value = readField(Object(error), key);
  return typeof value === 'string' ? value : '';
}

function typeOf(error: unknown): string {
  return textField(error, 'code') || errorTypeName(error);
}

/** The network or the callee ended the call. */
export function failureOf(error: unknown): Failure {
  if (error == null) return RESET;
  const errorType = typeOf(error);
  if (TIMEOUT.test(errorType)) return { kind: 'timeout', errorType };
  return { kind: textField(error, 'name') === 'AbortError' ? 'canceled' : 'error', errorType };
}

/**
 * The failure for a call that its caller ended. Libraries also end calls on their own timeouts,
 * which `reason` then shows.
 */
export function cancellationOf(reason: unknown): Failure {
  if (typeof reason !== 'object' || reason === null) {
    return typeof reason === 'string' && TIMEOUT.test(reason) ? TIMED_OUT : CANCELED;
  }
  // node:http wraps a signal's reason in an AbortError of its own.
  if (textField(reason, 'code') === 'ABORT_ERR') return cancellationOf(readField(reason, 'cause'));
  const errorType = typeOf(reason);
  const isTimeout = TIMEOUT.test(`${errorType} ${textField(reason, 'message')}`);
  return { kind: isTimeout ? 'timeout' : 'canceled', errorType };
}
