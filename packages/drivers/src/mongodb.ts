import { instrumentClient, type MongoClient } from './mongo/client.ts';
import {
  instrumentConnection,
  instrumentMongoose,
  type Mongoose,
  type MongooseConnection,
} from './mongo/mongoose.ts';
import { checkDatabaseOptions, type DatabaseOptions, rejectTarget } from './options.ts';
import { hasMethods } from './patching.ts';

export type { DatabaseOptions as InstrumentOptions };

/**
 * Records each command of a `MongoClient`, of Mongoose or of one Mongoose connection as a
 * dependency of the operation that sent it.
 *
 * Returns `target`. A second call on the same object changes nothing.
 *
 * @example
 * import { MongoClient } from 'mongodb';
 * import { instrument } from 'reqsight/mongodb';
 *
 * const client = instrument(new MongoClient(process.env.MONGO_URL));
 * await client.db('shop').collection('orders').findOne({ state: 'paid' });
 */
export function instrument<Target extends { startSession(...args: never[]): unknown }>(
  target: Target,
  options: DatabaseOptions = {},
): Target {
  checkDatabaseOptions(options, 'options');
  const found: unknown = target;
  if (hasMethods(found, 'db', 'connect', 'startSession')) {
    instrumentClient(target as object as MongoClient, { options });
  } else if (hasMethods(found, 'getClient', 'useDb')) {
    instrumentConnection(target as object as MongooseConnection, { options });
  } else if (hasMethods(found, 'createConnection', 'model')) {
    // `import * as mongoose` gives a read-only namespace, which holds the instance.
    instrumentMongoose((found.default ?? found) as Mongoose, { options });
  } else rejectTarget('mongodb', target, 'a MongoClient, mongoose or a Mongoose connection');
  return target;
}
