// The parts of Hono and @hono/node-server that we read.
import type { RawRequest, RawResponse } from '@reqsight/http';
import type { Context } from 'hono';

export interface Route {
  /** The full template, with the base paths of all apps above the route. */
  readonly path: string;
  /** `ALL` for `use()`, `all()` and `mount()`. */
  readonly method: string;
  readonly handler: Handler;
}

interface Handler {
  readonly length: number;
  /** The app's own handler, if `route()` has wrapped it in a sub-app's error handler. */
  readonly __COMPOSED_HANDLER?: Handler;
}

/** What a router stores for each handler. Hono reads the handler from it just before each call. */
export type RouterEntry = [handler: object, route: Route];

export interface Bindings {
  readonly incoming?: RawRequest;
  /** A WebSocket handshake has none. */
  readonly outgoing?: RawResponse;
}

export function bindingsOf({ env }: Context): Bindings | undefined {
  // Hono's own helpers also look under `server`.
  const bindings: Bindings | undefined = env?.incoming ? env : env?.server;
  return bindings?.incoming?.headers ? bindings : undefined;
}

let matchKey: symbol | undefined;

/** The entries that match the request, in the order in which they run. From Hono 4.8 on. */
export function matchedEntries({ req }: Context): RouterEntry[] | undefined {
  // The symbol has no description, and each copy of Hono has its own.
  if (matchKey === undefined || !(matchKey in req))
    [matchKey] = Object.getOwnPropertySymbols(Object.getPrototypeOf(req));
  const result: [[RouterEntry][]] | undefined = matchKey && Reflect.get(req, matchKey);
  return result?.[0]?.map(([entry]) => entry);
}

export function matchedRoutes(c: Context): readonly Route[] | undefined {
  return matchedEntries(c)?.map(([, route]) => route) ?? c.req.matchedRoutes;
}

/** Hono takes a handler with a `next` parameter for middleware. */
export function isMiddleware(handler: Handler): boolean {
  return handler.__COMPOSED_HANDLER ? isMiddleware(handler.__COMPOSED_HANDLER) : handler.length > 1;
}
