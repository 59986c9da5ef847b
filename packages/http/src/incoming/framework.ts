import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Http2ServerRequest, Http2ServerResponse } from 'node:http2';

export type RawRequest = IncomingMessage | Http2ServerRequest;
export type RawResponse = ServerResponse | Http2ServerResponse;

/** What only a framework knows about a request. Its trust-proxy setting governs the last three. */
export interface Framework<Request> {
  /** The whole template that has matched so far. Asked again until the response ends. */
  route(request: Request): string | undefined;
  /** The path and query as they arrived, before any mount or rewrite. */
  url(request: Request): string;
  ip(request: Request): string | undefined;
  protocol(request: Request): string;
  /** With the port, if the client named one. */
  host(request: Request): string | undefined;
  /**
   * `on-finished`, for a framework that loads it anyway. Without it, the response's own events
   * say when it has ended, which is cheaper: see docs/performance.md.
   */
  onFinished?(res: ServerResponse, listener: () => void): unknown;
}

/** What the connection itself says, with no proxy trusted. */
export const connectionFacts: Omit<Framework<RawRequest>, 'route'> = {
  url: (req) => req.url ?? '/',
  ip: (req) => req.socket?.remoteAddress,
  protocol: (req) => (req.socket && 'encrypted' in req.socket ? 'https' : 'http'),
  host: (req) => req.headers.host ?? req.headers[':authority']?.toString(),
};
