import type { Integration, Library } from '@reqsight/sdk';
import { instrumentClient } from '../mongo/client.ts';
import { instrumentConnection } from '../mongo/mongoose.ts';
import { type Class, instrumentInstances } from '../patching.ts';
import { layeredOn } from './layered.ts';

function attachClient({ MongoClient }: { MongoClient: Class }, library: Library): void {
  instrumentInstances(library, MongoClient, 's', instrumentClient);
}

function attachConnection(Connection: Class, library: Library): void {
  const layered = layeredOn('mongodb', library);
  instrumentInstances(layered, Connection, 'collections', instrumentConnection);
}

export const mongodb: Integration[] = [
  {
    name: 'mongodb',
    oldest: '5.0.0',
    setup: "instrument(client), from 'reqsight/mongodb'",
    commonjs: { 'lib/mongo_client.js': attachClient },
  },
  {
    name: 'mongoose',
    oldest: '7.0.0',
    setup: "instrument(mongoose), from 'reqsight/mongodb'",
    commonjs: { 'lib/connection.js': attachConnection },
  },
];
