import { connectionFacts, type Framework } from '@reqsight/http';
import { type AdapterOptions, mount } from '@reqsight/sdk';
import type { Request, RequestHandler } from 'express';
import onFinished from 'on-finished';
import { isWebSocket, withoutWebSocketSuffix } from './express-ws.ts';
import { follow, templateOf } from './patches.ts';
import { prepareForFields } from './shapes.ts';

/** Options for `aiMiddleware()`. Callbacks receive Express's `req`. */
export type AiMiddlewareOptions = AdapterOptions<Request>;

/** Express 4's own `req.host` drops the port. */
function host(req: Request): string | undefined {
  const forwarded = req.headers['x-forwarded-host']?.toString();
  const isTrusted = forwarded && req.app.get('trust proxy fn')(req.socket.remoteAddress, 0);
  return isTrusted ? forwarded.split(',', 1)[0]?.trim() : req.headers.host;
}

// Express's getters evaluate the trust-proxy setting even when there is no forwarded header, so
// they are used only when there is one.
const EXPRESS: Framework<Request> = {
  route: (req) => withoutWebSocketSuffix(req, templateOf(req)),
  url: (req) => withoutWebSocketSuffix(req, req.originalUrl),
  ip: (req) => (req.headers['x-forwarded-for'] ? req.ip : connectionFacts.ip(req)),
  protocol: (req) =>
    req.headers['x-forwarded-proto'] ? req.protocol : connectionFacts.protocol(req),
  host,
  onFinished,
};

/**
 * Creates middleware that tracks the requests of an Express 4 or 5 app. Mount it before other
 * middleware. Throws if an option is wrong or unknown.
 *
 * @example
 * import express from 'express';
 * import { aiMiddleware } from 'reqsight/express';
 *
 * const app = express();
 * app.use(aiMiddleware({ ignore: ['/health'] }));
 */
export function aiMiddleware(options: AiMiddlewareOptions = {}): RequestHandler {
  const tracker = mount(EXPRESS, options);
  return function reqsight(req, res, next) {
    prepareForFields(req);
    prepareForFields(res);
    const incoming = tracker.start(req, req, res);
    if (isWebSocket(req)) incoming.noteUpgraded();
    follow(req, res, incoming.pipeline);
    incoming.resume(() => next());
  };
}
