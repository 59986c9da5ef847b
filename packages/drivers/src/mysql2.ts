import { checkDatabaseOptions, type DatabaseOptions, rejectTarget } from './options.ts';
import { hasMethods } from './patching.ts';
import {
  type Connection,
  instrumentCluster,
  instrumentConnection,
  instrumentPool,
  type Pool,
  unwrap,
} from './sql/mysql2.ts';

export type { DatabaseOptions as InstrumentOptions };

/**
 * Records each query of a `mysql2` or `mysql2/promise` connection, pool or pool cluster as a
 * dependency of the operation that sent it.
 *
 * Returns `target`. A second call on the same object changes nothing.
 *
 * @example
 * import mysql from 'mysql2/promise';
 * import { instrument } from 'reqsight/mysql2';
 *
 * const pool = instrument(mysql.createPool({ host: 'localhost', database: 'shop' }));
 * await pool.query('SELECT * FROM orders WHERE id = ?', [42]);
 */
export function instrument<
  Target extends
    | { query(...args: never[]): unknown }
    | { getConnection(...args: never[]): unknown },
>(target: Target, options: DatabaseOptions = {}): Target {
  checkDatabaseOptions(options, 'options');
  const core: unknown = unwrap(target);
  const has = (...methods: string[]): boolean => hasMethods(core, ...methods);
  if (has('addCommand')) instrumentConnection(core as Connection, { options });
  else if (has('_getConnection')) instrumentCluster(core as object, { options });
  else if (has('getConnection', 'execute')) instrumentPool(core as Pool, { options });
  else rejectTarget('mysql2', target, 'a mysql2 connection, pool or pool cluster');
  return target;
}
