// Mongoose sends everything through a MongoClient, which records the commands. This file finds that
// client, and keeps the context of commands that Mongoose buffers until it has connected.
import type { EventEmitter } from 'node:events';
import { runInContext } from '@reqsight/correlation';
import { activeContext, type TelemetryContext } from '@reqsight/telemetry';
import {
  bindCallbacks,
  type Callback,
  interceptResult,
  isCallback,
  type Origin,
  patcher,
  startTracking,
} from '../patching.ts';
import { instrumentClient, type MongoClient } from './client.ts';

/** A function, or the name of one of the collection's methods, with its arguments. */
type Buffered = readonly [method: string | Callback, args?: unknown[]];

interface Collection {
  /** Whether commands must wait for the connection. */
  readonly buffer: boolean;
  readonly emitter: EventEmitter;
  queue: Buffered[];
}

export interface MongooseConnection extends EventEmitter {
  readonly collections?: Readonly<Record<string, Collection>>;
  getClient(): MongoClient | undefined;
}

export interface Mongoose {
  readonly connections: readonly MongooseConnection[];
  readonly events: EventEmitter;
}

/** Mongoose sends all buffered commands from the context of the code that connected. */
function instrumentCollection(collection: Collection, origin: Origin): void {
  const tracking = collection.buffer && startTracking(collection, origin);
  if (!tracking) return;
  const contexts = new WeakMap<Buffered, TelemetryContext | undefined>();
  // A cursor adds itself to the queue without the collection's addQueue().
  tracking.patcher.wrap(collection.queue, 'push', (args, proceed) => {
    contexts.set(args[0] as Buffered, activeContext());
    return proceed(args);
  });
  // An entry is bound only now, since one that times out is found by its method and arguments.
  tracking.patcher.wrap(collection, 'doQueue', (args, proceed) => {
    collection.queue = collection.queue.map((entry): Buffered => {
      if (!contexts.has(entry)) return entry;
      const [method, given = []] = entry;
      const send: Callback = isCallback(method) ? method : Reflect.get(collection, method);
      return [() => runInContext(contexts.get(entry), () => send.apply(collection, given))];
    });
    return proceed(args);
  });
  // Before version 9, an aggregation cursor waits for an event instead.
  bindCallbacks(collection.emitter, ['once']);
}

export function instrumentConnection(connection: MongooseConnection, origin: Origin): void {
  const tracking = startTracking(connection, origin);
  if (!tracking) return;
  const own = { parent: tracking };
  const adoptClient = patcher.guard(() => {
    const client = connection.getClient();
    if (client) instrumentClient(client, own);
  });
  adoptClient();
  connection.prependListener('connected', adoptClient);
  for (const made of Object.values(connection.collections ?? {})) instrumentCollection(made, own);
  interceptResult(connection, 'collection', (made: Collection) => instrumentCollection(made, own));
  interceptResult(connection, 'useDb', (made: MongooseConnection) =>
    instrumentConnection(made, own),
  );
}

export function instrumentMongoose(mongoose: Mongoose, origin: Origin): void {
  const tracking = startTracking(mongoose, origin);
  if (!tracking) return;
  const adopt = (made: MongooseConnection): void =>
    instrumentConnection(made, { parent: tracking });
  mongoose.connections.forEach(adopt);
  mongoose.events.on('createConnection', patcher.guard(adopt));
}
