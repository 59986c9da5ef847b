import { aBoolean, type Check, shape } from '../values/option-checks.ts';

/** How the stack traces of exceptions are completed. */
export interface StackTraceOptions {
  /** Maps the app's frames through source maps, to where they are in its sources. @defaultValue true */
  sourceMaps?: boolean;
  /**
   * Sends the lines around the failing one to every destination, in the property `sourceLines`.
   * Otherwise only the terminal, the local viewer and a test's capture get source text.
   * @defaultValue false
   */
  sendSourceLines?: boolean;
}

export const checkStackTraceOptions: Check = shape<StackTraceOptions>({
  sourceMaps: aBoolean,
  sendSourceLines: aBoolean,
});
