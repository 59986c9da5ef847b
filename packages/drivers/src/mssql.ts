import { checkDatabaseOptions, type DatabaseOptions, rejectTarget } from './options.ts';
import { hasMethods } from './patching.ts';
import { instrumentPool, type MssqlPool } from './sql/mssql.ts';
import { instrumentConnection, type TediousConnection } from './sql/tedious.ts';

export type { DatabaseOptions as InstrumentOptions };

/**
 * Records each query of an `mssql` ConnectionPool or a `tedious` Connection as a dependency of the
 * operation that sent it.
 *
 * Returns `target`. A second call on the same object changes nothing.
 *
 * @example
 * import sql from 'mssql';
 * import { instrument } from 'reqsight/mssql';
 *
 * const pool = instrument(await sql.connect(process.env.DATABASE_URL));
 * await pool.query`SELECT * FROM orders WHERE id = ${42}`;
 */
export function instrument<Target extends { close(...args: never[]): unknown }>(
  target: Target,
  options: DatabaseOptions = {},
): Target {
  checkDatabaseOptions(options, 'options');
  if (hasMethods(target, 'acquire', 'release', 'request')) {
    instrumentPool(target as object as MssqlPool, { options });
  } else if (hasMethods(target, 'execSql', 'callProcedure')) {
    instrumentConnection(target as object as TediousConnection, { options });
  } else rejectTarget('mssql', target, 'an mssql ConnectionPool or a tedious Connection');
  return target;
}
