import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { onTestFinished } from 'vitest';

/** Listens on loopback until the test ends. Takes a server or a request handler. */
export async function listen(serverOrHandler) {
  const isHandler = typeof serverOrHandler === 'function';
  const server = isHandler ? http.createServer(serverOrHandler) : serverOrHandler;
  const sockets = new Set();
  server.on('connection', (socket) => {
    sockets.add(socket);
    socket.once('close', () => sockets.delete(socket));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const close = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(close);
  return { server, port, sockets, url: `http://127.0.0.1:${port}`, close };
}

/**
 * A loopback port on which nothing listens. It is below the range from which the system picks, so
 * no server that starts later gets it by chance.
 */
export async function freePort() {
  const port = randomInt(20_000, 32_768);
  const server = http.createServer().listen(port, '127.0.0.1');
  try {
    await once(server, 'listening');
  } catch (error) {
    if (error.code === 'EADDRINUSE') return freePort();
    throw error;
  }
  await once(server.close(), 'close');
  return port;
}

/** A service for the app to call. `requests` holds what it received. */
export async function startUpstream(handler = (_req, res) => res.end('ok')) {
  const requests = [];
  const upstream = await listen((req, res) => {
    const { method, url, headers, rawHeaders } = req;
    requests.push({ method, url, headers, rawHeaders });
    handler(req, res);
  });
  return { ...upstream, requests };
}

/** A promise with its `resolve` attached, for waiting on a point in a handler. */
export function signal() {
  let resolve;
  const promise = new Promise((settle) => {
    resolve = settle;
  });
  return Object.assign(promise, { resolve });
}
