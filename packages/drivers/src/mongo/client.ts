// The driver's command events would need `monitorCommands`, which copies each command and reply,
// and in version 5 they fire in another caller's context. So each server is patched as it is chosen.
import type { EventEmitter } from 'node:events';
import { runInContext } from '@reqsight/correlation';
import { isThenable } from '@reqsight/telemetry';
import { type Database, startCheckout } from '../database-call.ts';
import { isCallback, type Origin, patcher, startTracking, type Tracking } from '../patching.ts';
import {
  type HostAddress,
  instrumentServer,
  MONGODB,
  type MongoServer,
  serverAt,
} from './server.ts';

export interface MongoClient extends EventEmitter {
  /** Made anew each time that the client connects. */
  readonly topology?: object;
  readonly options: {
    readonly srvHost?: string;
    readonly hosts: readonly HostAddress[];
    readonly dbName: string;
  };
}

function instrumentTopology(topology: object, tracking: Tracking, database: Database): void {
  if (!startTracking(topology, { parent: tracking })) return;
  const adopt = patcher.guard((server: MongoServer) => instrumentServer(server, tracking));
  tracking.patcher.wrap(topology, 'selectServer', (args, proceed) => {
    const [selector, options, callback] = args;
    // Without a session, the driver is choosing a server for its own use.
    if (!Object(options).session) return proceed(args);
    const wait = startCheckout(database);
    if (isCallback(callback)) {
      const selected = (error: unknown, server: MongoServer): unknown => {
        if (error) wait.finish(error);
        else adopt(server);
        return callback(error, server);
      };
      return proceed([selector, options, selected]);
    }
    const selection = proceed(args) as Promise<MongoServer>;
    // The driver always awaits this promise, so watching it hides no unhandled rejection.
    selection.then(adopt, (error) => wait.finish(error));
    return selection;
  });
}

export function instrumentClient(client: MongoClient, origin: Origin): void {
  const tracking = startTracking(client, origin);
  if (!tracking) return;
  const database: Database = {
    system: MONGODB,
    options: tracking,
    locate() {
      const { srvHost, hosts, dbName } = client.options;
      return serverAt(srvHost ? { host: srvHost } : hosts[0], dbName);
    },
  };
  const adoptTopology = patcher.guard(() => {
    if (client.topology) instrumentTopology(client.topology, tracking, database);
    else patcher.reportMissing("a MongoClient's topology");
  });
  if (client.topology) adoptTopology();
  client.prependListener('topologyOpening', adoptTopology);

  tracking.patcher.wrap(client, 'connect', (args, proceed) => {
    const wait = startCheckout(database);
    // The monitors that start now will outlive this request, and must not belong to it.
    const connecting = runInContext(undefined, proceed, args);
    if (!isThenable(connecting)) return connecting;
    return connecting.then(undefined, (error) => {
      wait.finish(error);
      throw error;
    });
  });
}
