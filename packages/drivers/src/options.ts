import { aClient, type Client } from '@reqsight/sdk';
import { type Check, isThenable, oneOf, shape } from '@reqsight/telemetry';

export interface InstrumentOptions {
  /** A client from `createClient()`, in place of the default one. */
  client?: Client;
}

export interface DatabaseOptions extends InstrumentOptions {
  /**
   * How much of each statement or command is recorded. `masked` has `?` for each value, `full`
   * keeps values and parameters but for passwords, and `none` keeps only the name.
   * @defaultValue 'masked'
   */
  statements?: 'masked' | 'full' | 'none';
}

export const checkInstrumentOptions: Check = shape<InstrumentOptions>({ client: aClient });

export const checkDatabaseOptions: Check = shape<DatabaseOptions>({
  client: aClient,
  statements: oneOf('masked', 'full', 'none'),
});

/** For a first argument that `instrument()` cannot work with. */
export function rejectTarget(entry: string, target: unknown, expected: string): never {
  const fix = isThenable(target) ? 'await the promise first' : `pass ${expected}`;
  throw new TypeError(`reqsight/${entry}: instrument() does not know this argument; ${fix}.`);
}
