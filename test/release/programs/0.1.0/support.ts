import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type Server } from 'node:http';
import type { AddressInfo, Server as NetServer } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { type ClientOptions, createClient } from 'reqsight';
import { captureTelemetry } from 'reqsight/testing';

export const TRACE_ID = '0af7651916cd43dd8448eb211c80319c';
export const SPAN_ID = 'b7ad6b7169203331';
export const TRACEPARENT = `00-${TRACE_ID}-${SPAN_ID}-01`;

function partOf(actual: unknown, expected: unknown): unknown {
  if (!actual || !expected || typeof expected !== 'object') return actual;
  if (Array.isArray(actual)) return actual.map((value, i) => partOf(value, Object(expected)[i]));
  const pick = ([key, value]: [string, unknown]) => [key, partOf(Object(actual)[key], value)];
  return Object.fromEntries(Object.entries(expected).map(pick));
}

/** Compares only the fields that `expected` has, since a later release may add more. */
export function assertHas(actual: unknown, expected: unknown): void {
  assert.deepEqual(partOf(actual, expected), expected);
}

export function capturedClient(options?: ClientOptions) {
  const client = createClient(options);
  return { client, captured: captureTelemetry({ client }) };
}

/** Gives the port of a loopback server that does not keep the process alive. */
export async function listen(server: NetServer): Promise<number> {
  server.on('connection', (socket) => socket.unref());
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return (server.address() as AddressInfo).port;
}

/** Answers 200 to each request, and keeps it. */
export async function startSink(server: Server = createServer(), protocol = 'http') {
  const requests: { url?: string; headers: IncomingHttpHeaders; text: string }[] = [];
  server.on('request', async (request, response) => {
    const { url, headers } = request;
    const body = await buffer(request);
    const text = String(headers['content-encoding'] === 'gzip' ? gunzipSync(body) : body);
    requests.push({ url, headers, text });
    response.end();
  });
  const url = `${protocol}://127.0.0.1:${await listen(server)}`;
  return {
    url,
    requests,
    connectionString: `InstrumentationKey=00000000-0000-4000-8000-000000000000;IngestionEndpoint=${url}`,
    envelopes: () =>
      requests.flatMap(({ text }) => text.trim().split('\n')).map((line) => JSON.parse(line)),
  };
}
