import { subscribe } from 'node:diagnostics_channel';
import type { IncomingMessage, Server } from 'node:http';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { type Integration, type Library, markTrackedHandler } from '@reqsight/sdk';
import { hooksOf } from './hooks.ts';
import type { App } from './internals.ts';

/** Only the host's worker provides this module. Without it, adding a hook prints a warning. */
function hasHost(): boolean {
  return [process.argv[1] ?? 'package.json', 'package.json'].some((file) => {
    try {
      return createRequire(resolve(file))('@azure/functions-core') !== undefined;
    } catch {
      return false;
    }
  });
}

/** With HTTP streams, the host passes on the requests that it records to a server of the package. */
function skipProxiedRequests(message: unknown): void {
  const { request, server } = message as { request: IncomingMessage; server: Server };
  if (request.headers['x-ms-invocation-id'] === undefined) return;
  for (const listener of server.listeners('request')) markTrackedHandler(listener);
}

function attach({ app }: { app: App }, library: Library): void {
  if (!hasHost()) return;
  hooksOf(app).library = library;
  subscribe('http.server.request.start', library.patcher.guard(skipProxiedRequests));
}

export const integrations: Integration[] = [
  {
    name: '@azure/functions',
    oldest: '4.1.0',
    setup: "aiHooks(app), with aiHooks from 'reqsight/azure-functions'",
    commonjs: { 'dist/azure-functions.js': attach },
  },
];
