import { connectionFacts, type Framework } from '@reqsight/http';
import type { Request } from 'express';
import { withoutWebSocketSuffix } from './express-ws.ts';
import { templateOf } from './patches.ts';

/** Express 4's own `req.host` drops the port. */
function host(req: Request): string | undefined {
  const forwarded = req.headers['x-forwarded-host']?.toString();
  const isTrusted = forwarded && req.app.get('trust proxy fn')(req.socket.remoteAddress, 0);
  return isTrusted ? forwarded.split(',', 1)[0]?.trim() : req.headers.host;
}

export function expressRoute(req: object): string | undefined {
  return withoutWebSocketSuffix(req as Request, templateOf(req as Request));
}

// Express's getters evaluate the trust-proxy setting even when there is no forwarded header, so
// they are used only when there is one.
export const EXPRESS: Framework<Request> = {
  route: expressRoute,
  url: (req) => withoutWebSocketSuffix(req, req.originalUrl ?? req.url),
  ip: (req) => (req.headers['x-forwarded-for'] ? req.ip : connectionFacts.ip(req)),
  protocol: (req) =>
    req.headers['x-forwarded-proto'] ? req.protocol : connectionFacts.protocol(req),
  host,
};
