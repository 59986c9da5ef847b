import { checkDatabaseOptions, type DatabaseOptions, rejectTarget } from './options.ts';
import { hasMethods } from './patching.ts';
import { instrumentClient, instrumentPool, type PgClient, type PgPool } from './sql/pg.ts';
import { instrumentPrisma } from './sql/prisma.ts';

export type { DatabaseOptions as InstrumentOptions };

/**
 * Records each query of a `pg` Pool or Client as a dependency of the operation that sent it. It
 * also takes a `PrismaClient` with the adapter `@prisma/adapter-pg`, before its first use.
 *
 * Returns `target`. A second call on the same object changes nothing.
 *
 * @example
 * import pg from 'pg';
 * import { instrument } from 'reqsight/pg';
 *
 * const pool = instrument(new pg.Pool());
 * await pool.query('SELECT * FROM orders WHERE id = $1', [42]);
 */
export function instrument<
  Target extends { query(...args: never[]): unknown } | { $connect(): unknown },
>(target: Target, options: DatabaseOptions = {}): Target {
  checkDatabaseOptions(options, 'options');
  const found: unknown = target;
  if (hasMethods(found, '$connect')) instrumentPrisma(found, options);
  else if (hasMethods(found, 'query', 'connect') && 'totalCount' in found) {
    instrumentPool(target as object as PgPool, { options });
  } else if (hasMethods(found, 'query', 'connect') && typeof found.host === 'string') {
    instrumentClient(target as object as PgClient, { options });
  } else rejectTarget('pg', target, 'a pg Pool or Client, or a PrismaClient');
  return target;
}
