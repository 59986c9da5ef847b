import { stableKey } from '@reqsight/correlation';
import { instancePatcher, type Library, runningClient } from '@reqsight/sdk';
import {
  activeContext,
  aFunction,
  check,
  guardCallback,
  type Patcher,
  shape,
} from '@reqsight/telemetry';
import { Names } from '../calls/names.ts';

/** The options of each GraphQL plugin. */
export interface GraphQLOptions {
  /**
   * The most distinct operation names, since clients choose them. Further operations are named
   * `query (other)` or `mutation (other)`. Batches get half as many names again.
   * @defaultValue 200
   */
  maxNames?: number;
  /**
   * Tells whether a thrown error is the client's mistake, which is neither an exception nor a
   * failure. Return `undefined` to leave the error to the built-in rule.
   */
  isClientError?: (error: unknown) => boolean | undefined;
}

/** How one GraphQL server is tracked. */
export interface Settings {
  readonly names: Names;
  readonly patcher: Patcher;
  isClientError(error: unknown): boolean | undefined;
  isEnabled(): boolean;
}

const PLUGIN = stableKey('graphql-plugin');

/** Marks what the app adds to a server itself, so that `reqsight/register` adds no second one. */
export function markExplicit<Plugin extends object>(plugin: Plugin): Plugin {
  return Object.defineProperty(plugin, PLUGIN, { value: true });
}

export function isExplicit(plugin: unknown): boolean {
  return PLUGIN in Object(plugin);
}

export function explicitSettings(library: string, options: GraphQLOptions): Settings {
  const aCount = check('a whole number >= 0', (n) => Number.isInteger(n) && Number(n) >= 0);
  shape({ maxNames: aCount, isClientError: aFunction })(options, 'options');
  return {
    names: new Names(options.maxNames),
    patcher: instancePatcher(library),
    isClientError: guardCallback(options.isClientError ?? (() => undefined), {
      name: 'The isClientError option',
      consequence: 'The built-in rule was used.',
      diagnostics: () =>
        (activeContext()?.operation ?? runningClient(undefined)).pipeline.diagnostics,
    }),
    isEnabled: () => true,
  };
}

export function automaticSettings(library: Library): Settings {
  return {
    names: new Names(),
    patcher: library.patcher,
    isClientError: () => undefined,
    isEnabled: () => library.isEnabled(),
  };
}

/** Makes a function safe for a server to call. It gives `undefined` if it fails or is disabled. */
export function hook<Args extends unknown[], Result>(
  settings: Settings,
  run: (...args: Args) => Result,
): (...args: Args) => Result | undefined {
  return (...args) => {
    try {
      return settings.isEnabled() ? run(...args) : undefined;
    } catch (error) {
      settings.patcher.reportFault(error);
      return undefined;
    }
  };
}
