import type { IncomingMessage, ServerResponse } from 'node:http';
import {
  connectionFacts,
  type IncomingRequest,
  type RawRequest,
  type RawResponse,
} from '@reqsight/http';
import { type AdapterOptions, mount } from '@reqsight/sdk';
import { aFunction } from '@reqsight/telemetry';

export interface AiHandlerOptions<Request = IncomingMessage> extends AdapterOptions<Request> {
  /** The template that a request matches, such as `/orders/:id`. A plain handler has no router. */
  route?: (request: Request) => string | undefined;
}

function rethrow(operation: IncomingRequest, error: unknown): never {
  operation.noteError(error);
  throw error;
}

/** Wraps a `node:http`, `node:https` or `node:http2` request handler. */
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
  return function (this: unknown, request, response) {
    const operation = tracker.start(request, request, response);
    const handle = (): unknown => {
      const result = handler.call(this, request, response);
      // Chained inside the request, so that an unhandled rejection is known as this request's.
      return result instanceof Promise
        ? result.catch((error) => rethrow(operation, error))
        : result;
    };
    try {
      return operation.resume(handle);
    } catch (error) {
      rethrow(operation, error);
    }
  };
}
