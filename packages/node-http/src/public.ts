import type { IncomingMessage, ServerResponse } from 'node:http';
import {
  connectionFacts,
  type IncomingRequest,
  type RawRequest,
  type RawResponse,
} from '@reqsight/http';
import { type AdapterOptions, markTrackedHandler, mount } from '@reqsight/sdk';
import { aFunction } from '@reqsight/telemetry';

/** Options for `aiHandler()`. Callbacks receive the Node.js request. */
export interface AiHandlerOptions<Request = IncomingMessage> extends AdapterOptions<Request> {
  /**
   * Returns the route template that a request matches, such as `/orders/:id`. A plain handler has
   * no router, so without a template the request is named `METHOD (unmatched)`.
   */
  route?: (request: Request) => string | undefined;
}

function rethrow(operation: IncomingRequest, error: unknown): never {
  operation.noteError(error);
  throw error;
}

/**
 * Wraps a `node:http`, `node:https` or `node:http2` request handler so that its requests are
 * tracked. The handler's errors and rejections are passed on unchanged.
 *
 * @example
 * import { createServer } from 'node:http';
 * import { aiHandler } from 'reqsight/http';
 *
 * const handler = aiHandler((req, res) => res.end('ok'), {
 *   route: (req) => (req.url?.startsWith('/orders/') ? '/orders/:id' : undefined),
 * });
 * createServer(handler).listen(3000);
 */
export function aiHandler<
  Request extends RawRequest = IncomingMessage,
  Response extends RawResponse = ServerResponse,
>(
  handler: (request: Request, response: Response) => unknown,
  options: AiHandlerOptions<Request> = {},
): (request: Request, response: Response) => unknown {
  if (typeof handler !== 'function') {
    throw new TypeError(
      'reqsight: aiHandler needs your handler first: aiHandler(handler, options).',
    );
  }
  const framework = { ...connectionFacts, route: options?.route ?? (() => undefined) };
  const tracker = mount<Request>(framework, options, { route: aFunction });
  return markTrackedHandler(function (this: unknown, request: Request, response: Response) {
    const operation = tracker.start(request, request, response);
    const handle = (): unknown => {
      const result = handler.call(this, request, response);
      // Chained in the request's context, so that an unhandled rejection is attributed to it.
      return result instanceof Promise
        ? result.catch((error) => rethrow(operation, error))
        : result;
    };
    try {
      return operation.resume(handle);
    } catch (error) {
      rethrow(operation, error);
    }
  });
}
