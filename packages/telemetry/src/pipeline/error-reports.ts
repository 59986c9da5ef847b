import { isObject } from '../values/values.ts';

/** The ways in which an error can be reported to reqsight. */
export type ErrorSource =
  'operation' | 'log' | 'track' | 'uncaughtException' | 'unhandledRejection';

function isUncaught(source: ErrorSource): boolean {
  return source === 'uncaughtException' || source === 'unhandledRejection';
}

/**
 * Ensures that one crash produces one exception item. An adapter, the process's events and the
 * app's crash handler may each report the same error, and not all of them run inside its operation.
 */
export class ErrorReports {
  private readonly sourcesByError = new WeakMap<object, ErrorSource[]>();
  /** A thrown string cannot be a weak key, so only the latest is remembered. */
  private latestValue: { thrown: unknown; sources: ErrorSource[] } | undefined = undefined;

  /** Returns false if another source has reported this error, and it is an uncaught one. */
  add(thrown: unknown, source: ErrorSource): boolean {
    const sources = this.sourcesOf(thrown);
    // The same source again means that the error was thrown again.
    if (sources.includes(source)) sources.length = 0;
    return sources.push(source) === 1 || !sources.some(isUncaught);
  }

  private sourcesOf(thrown: unknown): ErrorSource[] {
    if (isObject(thrown)) {
      const sources = this.sourcesByError.get(thrown) ?? [];
      this.sourcesByError.set(thrown, sources);
      return sources;
    }
    if (!this.latestValue || this.latestValue.thrown !== thrown) {
      this.latestValue = { thrown, sources: [] };
    }
    return this.latestValue.sources;
  }
}
