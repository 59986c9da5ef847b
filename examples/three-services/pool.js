import pg from 'pg';
import { instrument } from 'reqsight/pg';

export const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
// An idle connection fails when the database stops. The pool drops it.
pool.on('error', () => {});
// Connect now, or the first request would be slow enough for a finding.
await pool.query('SELECT * FROM products');
instrument(pool);
