// Tells a sender that uses OTLP over gRPC how to switch to HTTP, in a reply that gRPC can read.
import { createServer, type Http2Server } from 'node:http2';

export const USE_HTTP =
  'The viewer takes OTLP over HTTP/1.1, not gRPC. ' +
  'Set OTEL_EXPORTER_OTLP_PROTOCOL=http/protobuf, or use the HTTP exporter of your SDK.';
/** Exporters do not retry this status. */
const UNIMPLEMENTED = 12;

export function isHttp2(firstBytes: Buffer): boolean {
  return firstBytes.toString('latin1', 0, 4) === 'PRI ';
}

/** Returns a server that does not listen. Hand it sockets through its `connection` event. */
export function createGrpcRefuser(warn: (message: string) => void): Http2Server {
  const server = createServer((request, response) => {
    request.resume();
    const isGrpc = request.headers['content-type']?.startsWith('application/grpc');
    if (!isGrpc) return void response.writeHead(505).end(USE_HTTP);
    const status = { 'grpc-status': UNIMPLEMENTED, 'grpc-message': USE_HTTP };
    const headers = { ':status': 200, 'content-type': 'application/grpc', ...status };
    request.stream.respond(headers, { endStream: true });
  });
  return server.once('request', () => warn(`A sender tried gRPC or HTTP/2. ${USE_HTTP}`));
}
