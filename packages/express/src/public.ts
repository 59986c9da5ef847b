import { type AdapterOptions, markAdapter, mount } from '@reqsight/sdk';
import type { Request, RequestHandler } from 'express';
import onFinished from 'on-finished';
import { isWebSocket } from './express-ws.ts';
import { EXPRESS } from './framework.ts';
import { follow } from './patches.ts';
import { prepareForFields } from './shapes.ts';

/** Options for `aiMiddleware()`. Callbacks receive Express's `req`. */
export type AiMiddlewareOptions = AdapterOptions<Request>;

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
  const tracker = mount({ ...EXPRESS, onFinished }, options);
  const reqsight: RequestHandler = (req, res, next) => {
    prepareForFields(req);
    prepareForFields(res);
    const incoming = tracker.start(req, req, res);
    if (isWebSocket(req)) incoming.noteUpgraded();
    follow(req, res, incoming.pipeline);
    incoming.resume(() => next());
  };
  return markAdapter(reqsight, tracker);
}
