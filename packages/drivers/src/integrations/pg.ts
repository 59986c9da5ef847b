import type { Integration, Library } from '@reqsight/sdk';
import { type Class, instrumentInstances } from '../patching.ts';
import { instrumentClient, instrumentPool } from '../sql/pg.ts';

function attachClient(Client: Class, library: Library): void {
  instrumentInstances(library, Client, 'connectionParameters', instrumentClient);
}

function attachPool({ Pool }: { Pool: Class }, library: Library): void {
  // The base class is pg-pool's, which `pg.native.Pool` extends and some apps use directly.
  instrumentInstances(library, Object.getPrototypeOf(Pool), '_clients', instrumentPool);
}

export const pg: Integration = {
  name: 'pg',
  oldest: '8.0.0',
  setup: "instrument(pool), from 'reqsight/pg'",
  commonjs: {
    'lib/client.js': attachClient,
    'lib/native/client.js': attachClient,
    'lib/index.js': attachPool,
  },
};
