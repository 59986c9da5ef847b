import pg from 'pg';
import { instrument } from 'reqsight/pg';

export const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
instrument(pool);
// An idle connection fails when the database stops. The pool drops it.
pool.on('error', () => {});
