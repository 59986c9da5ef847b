import type { Server } from 'node:net';
import { connectionFacts, GRPC_QUEUES, type RawRequest, type RawResponse } from '@reqsight/http';
import { automaticTracker, type Integration, isTrackedHandler, type Library } from '@reqsight/sdk';

function attach(http: typeof import('node:http'), { patcher }: Library): void {
  const tracker = automaticTracker({ ...connectionFacts, route: () => undefined }, 'server');
  // The servers of `node:https` and `node:http2` inherit from `net.Server` too, so neither module
  // has to be loaded.
  const servers: object = Object.getPrototypeOf(http.Server.prototype);
  patcher.wrap<Server>(servers, 'emit', (args, proceed, server) => {
    const event = args[0];
    // A server that listens for `checkContinue` gets no `request` event for those requests.
    if (event !== 'request' && event !== 'checkContinue') return proceed(args);
    if (server.listeners(event).every(isTrackedHandler)) return proceed(args);
    const [, req, res] = args as [string, RawRequest | undefined, RawResponse | undefined];
    // Servers for other protocols have a `request` event of their own.
    if (req?.httpVersion === undefined || res?.writeHead === undefined) return proceed(args);
    const incoming = tracker.start(req, req, res);
    try {
      return incoming.resume(proceed, args);
    } catch (error) {
      incoming.noteError(error);
      throw error;
    }
  });
}

export const integrations: Integration[] = [
  {
    name: 'node:http',
    setup: "createServer(aiHandler(handler)), with aiHandler from 'reqsight/http'",
    commonjs: { '.': attach },
  },
  // Its calls are tracked as those of `node:http2`. This only keeps the context of queued ones.
  {
    name: '@grpc/grpc-js',
    oldest: '1.8.0',
    setup: 'an import of @grpc/grpc-js above the line that mounts the adapter',
    commonjs: GRPC_QUEUES,
  },
];
