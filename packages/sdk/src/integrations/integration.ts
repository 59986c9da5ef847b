import type { Patcher } from '@reqsight/telemetry';

/** One installed copy of a library, which the app has loaded. */
export interface Library {
  readonly version: string;
  /** Its patches do nothing while the integration is disabled, and its warnings name `setup`. */
  readonly patcher: Patcher;
  /** The app may disable an integration after the library has loaded, so ask at the time of use. */
  isEnabled(): boolean;
}

/**
 * Patches what a file exports, before the app's code gets it. For a CommonJS file, a returned value
 * replaces the exports, though before Node.js 26 only for `require()`.
 */
export type Attach = (exports: never, library: Library) => unknown;

/** How `reqsight/register` tracks one library. */
export interface Integration {
  /** The name that users know, install and disable, such as `redis` or `node:http`. */
  readonly name: string;
  /** The package that holds the files, if it is not `name`. */
  readonly package?: string;
  /** The oldest version of that package that can be tracked, such as `5.0.0`. */
  readonly oldest?: string;
  /** The line that tracks the library without `reqsight/register`. */
  readonly setup: string;
  /**
   * CommonJS files, by their path in the package. Each version needs only one of them. A built-in
   * module has the one path `.`, and is attached at once.
   */
  readonly commonjs?: Readonly<Record<string, Attach>>;
  /** ES modules, by their path in the package. Their exports are read-only, but not their classes. */
  readonly esm?: Readonly<Record<string, Attach>>;
}
