import type { Integration, Library } from '@reqsight/sdk';
import { type Class, instrumentInstances } from '../patching.ts';
import { instrumentConnection, instrumentPool } from '../sql/mysql2.ts';

// Both fields are assigned after `config`, which tells the server.
function attachConnection(Connection: Class, library: Library): void {
  instrumentInstances(library, Connection, '_commands', instrumentConnection);
}

function attachPool(Pool: Class, library: Library): void {
  instrumentInstances(library, Pool, '_allConnections', instrumentPool);
}

/** The promise wrappers and pool clusters do their work through these classes. */
export const mysql2: Integration = {
  name: 'mysql2',
  oldest: '2.0.0',
  setup: "instrument(pool), from 'reqsight/mysql2'",
  commonjs: {
    'lib/connection.js': attachConnection,
    'lib/base/connection.js': attachConnection,
    'lib/pool.js': attachPool,
    'lib/base/pool.js': attachPool,
  },
};
