// express-ws answers a handshake itself. It then routes the request with a response that never
// ends, and with `/.websocket` added to both the URL and the routes of `app.ws()`.
import type { Request } from 'express';

type Upgraded = Request & { wsHandled?: boolean };

export function isWebSocket(req: Upgraded): boolean {
  return req.headers.upgrade !== undefined && req.wsHandled !== undefined;
}

export function isWebSocketHandled(req: Upgraded): boolean {
  return req.wsHandled === true;
}

export function withoutWebSocketSuffix<Path extends string | undefined>(
  req: Request,
  path: Path,
): Path {
  if (path === undefined || !isWebSocket(req)) return path;
  return path.replace(/\/\.websocket(?=\?|$)/, (_, at) => (at === 0 ? '/' : '')) as Path;
}
