import type { Integration, Library } from '@reqsight/sdk';
import { type Class, instrumentInstances } from '../patching.ts';
import { instrumentPool } from '../sql/mssql.ts';
import { instrumentConnection } from '../sql/tedious.ts';
import { layeredOn } from './layered.ts';

function attachPool(Pool: Class, library: Library): void {
  instrumentInstances(layeredOn('tedious', library), Pool, 'config', instrumentPool);
}

function attachConnection(Connection: Class, library: Library): void {
  instrumentInstances(library, Connection, 'config', instrumentConnection);
}

export const mssql: Integration[] = [
  {
    name: 'mssql',
    oldest: '10.0.0',
    setup: "instrument(pool), from 'reqsight/mssql'",
    commonjs: { 'lib/tedious/connection-pool.js': attachPool },
  },
  {
    name: 'tedious',
    oldest: '16.0.0',
    setup: "instrument(connection), from 'reqsight/mssql'",
    commonjs: { 'lib/connection.js': attachConnection },
  },
];
