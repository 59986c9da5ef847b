import { aClient, type Client, runningClient } from '@reqsight/sdk';
import { type Check, isThenable, oneOf, shape } from '@reqsight/telemetry';

/** Options for `instrument()` that apply to every driver. */
export interface InstrumentOptions {
  /**
   * The client, from `createClient()`, that receives the driver's items.
   * @defaultValue the default client
   */
  client?: Client;
}

/** Options for `instrument()` of a database driver. */
export interface DatabaseOptions extends InstrumentOptions {
  /**
   * How much of each statement or command is recorded.
   * - `'masked'` replaces each value with `?`. A Redis command keeps its first key.
   * - `'full'` keeps values and parameters, except where they may hold a password.
   * - `'none'` keeps only the name, such as `SELECT orders`.
   * @defaultValue 'masked'
   */
  statements?: 'masked' | 'full' | 'none';
}

export const checkInstrumentOptions: Check = shape<InstrumentOptions>({ client: aClient });

export const checkDatabaseOptions: Check = shape<DatabaseOptions>({
  client: aClient,
  statements: oneOf('masked', 'full', 'none'),
});

/** Throws the error for a first argument that `instrument()` does not support. */
export function rejectTarget(entry: string, target: unknown, expected: string): never {
  const fix = isThenable(target) ? 'await the promise first' : `pass ${expected}`;
  throw new TypeError(`reqsight/${entry}: instrument() does not know this argument; ${fix}.`);
}

/** Warns once of a driver that is known but cannot be tracked. `reason` ends with what to do. */
export function warnUntracked(options: InstrumentOptions, label: string, reason: string): void {
  const { diagnostics } = runningClient(options.client).pipeline;
  diagnostics.warn(label, `${label} is not tracked: ${reason}`);
}
