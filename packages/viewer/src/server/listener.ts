// Takes http and https on one port, because some official SDKs turn any endpoint into https.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer as createHttpServer, type RequestListener } from 'node:http';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { createSecureContext, type SecureContext, TLSSocket } from 'node:tls';
import { causeOf, SetupError } from '../setup-error.ts';
import { createGrpcRefuser, isHttp2 } from './grpc.ts';

export const DEFAULT_PORT = 7744;
const HOST = '127.0.0.1';
const TLS_HANDSHAKE = 0x16;
const NO_CERTIFICATE =
  'A sender tried https, as version 3 of the official Node.js SDK always does. ' +
  'To take its telemetry, start the viewer with --cert and --key.';

export interface ListenerOptions {
  /** @defaultValue `DEFAULT_PORT` or, if that is taken, any free port */
  readonly port: number | undefined;
  /** The paths of two PEM files. */
  readonly tls: { readonly cert: string; readonly key: string } | undefined;
  readonly warn: (message: string) => void;
}

function contextFrom({ cert, key }: NonNullable<ListenerOptions['tls']>): SecureContext {
  try {
    return createSecureContext({ cert: readFileSync(cert), key: readFileSync(key) });
  } catch (error) {
    const fix = 'Pass a PEM certificate and its unencrypted key.';
    throw new SetupError(`Cannot use ${cert} and ${key}: ${causeOf(error)}. ${fix}`);
  }
}

async function bind(server: Server, port: number | undefined, warn: ListenerOptions['warn']) {
  try {
    await once(server.listen(port ?? DEFAULT_PORT, HOST), 'listening');
  } catch (error) {
    if (port !== undefined) {
      const fix = 'Pass another with --port.';
      throw new SetupError(`Cannot listen on port ${port}: ${causeOf(error)}. ${fix}`);
    }
    warn(`Port ${DEFAULT_PORT} is not free, so the viewer takes another.`);
    await bind(server, 0, warn);
  }
}

export async function listen(
  { port, tls, warn }: ListenerOptions,
  handlerFor: (url: string) => RequestListener,
): Promise<{ url: string; close(): void }> {
  const secureContext = tls && contextFrom(tls);
  const http = createHttpServer();
  const grpc = createGrpcRefuser(warn);
  const sockets = new Set<Socket>();
  let hasWarned = false;

  const routeSocket = (socket: Socket, firstBytes: Buffer): void => {
    socket.pause().unshift(firstBytes);
    if (isHttp2(firstBytes)) grpc.emit('connection', socket);
    else if (firstBytes[0] !== TLS_HANDSHAKE) {
      http.emit('connection', socket);
      socket.resume();
    } else if (secureContext) {
      http.emit('connection', new TLSSocket(socket, { isServer: true, secureContext }));
    } else {
      if (!hasWarned) warn(NO_CERTIFICATE);
      hasWarned = true;
      socket.destroy();
    }
  };
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket)).on('error', () => socket.destroy());
    socket.once('data', (firstBytes) => routeSocket(socket, firstBytes));
  });

  await bind(server, port, warn);
  const url = `http://${HOST}:${(server.address() as AddressInfo).port}`;
  http.on('request', handlerFor(url));
  return {
    url,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
