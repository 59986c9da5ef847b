import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Http2ServerRequest, Http2ServerResponse } from 'node:http2';

/** The request object of a `node:http`, `node:https` or `node:http2` server. */
export type RawRequest = IncomingMessage | Http2ServerRequest;
/** The response object of a `node:http`, `node:https` or `node:http2` server. */
export type RawResponse = ServerResponse | Http2ServerResponse;

/**
 * Reads the details of a request that only its framework knows. The framework's trust-proxy setting
 * governs `ip`, `protocol` and `host`.
 */
export interface Framework<Request> {
  /** The full route template matched so far. It is called repeatedly until the response ends. */
  route(request: Request): string | undefined;
  /** The path and query as they arrived, before any mount or rewrite. */
  url(request: Request): string;
  ip(request: Request): string | undefined;
  protocol(request: Request): string;
  /** The host, with the port if the client named one. */
  host(request: Request): string | undefined;
  /**
   * `on-finished`, for a framework that loads it anyway. Without it, the response's own events
   * say when it has ended, which is cheaper: see docs/performance.md.
   */
  onFinished?(res: ServerResponse, listener: () => void): unknown;
}

/** Reads a request's details from the connection itself, without trusting any proxy. */
export const connectionFacts: Omit<Framework<RawRequest>, 'route'> = {
  url: (req) => req.url ?? '/',
  ip: (req) => req.socket?.remoteAddress,
  protocol: (req) => (req.socket && 'encrypted' in req.socket ? 'https' : 'http'),
  host: (req) => req.headers.host ?? req.headers[':authority']?.toString(),
};
