import { versionedKey } from '@reqsight/correlation';
import { incomingRequestOf, type RawRequest, type RawResponse } from '@reqsight/http';
import { readField } from '@reqsight/telemetry';
import type { Context } from 'hono';
import { isMiddleware, type Route } from './internals.ts';

const DISPATCH: unique symbol = versionedKey('hono.dispatch') as never;
type Marked = { [DISPATCH]?: Dispatch };

const MAX_DEPTH = 16;
const NOT_FINALIZED =
  'Context is not finalized: a handler returned no Response, or a middleware did not await next().';

/** The dispatch of a Hono context, or the one that a Node.js request is in now. */
export function dispatchOf(target: Context | RawRequest): Dispatch | undefined {
  return (target as Marked)[DISPATCH];
}

const isWildcard = ({ path }: Route): boolean => path.endsWith('*');

/** Middleware that is declared for one method and path, such as a validator, is part of a route. */
function isEndpoint(route: Route): boolean {
  return (route.method !== 'ALL' && !isWildcard(route)) || !isMiddleware(route.handler);
}

/** One pass of a request through a Hono app. A mounted app, or a rewrite, makes another. */
export class Dispatch {
  /** The position of the last handler that started. Hono 5 moves its own back after `next()`. */
  private index = 0;
  private lastError: unknown = undefined;
  private readonly outer: Dispatch | undefined;
  private readonly depth: number;
  /** False if a route only asks an app for data, which must not rename the request. */
  private readonly namesRequest: boolean;

  constructor(
    private readonly c: Context,
    readonly req: RawRequest,
    readonly res: RawResponse,
    readonly routes: readonly Route[],
  ) {
    this.outer = dispatchOf(req);
    this.depth = this.outer ? this.outer.depth + 1 : 0;
    const host = this.outer?.running;
    this.namesRequest =
      !host || (host.method === 'ALL' && isWildcard(host) && this.depth < MAX_DEPTH);
    (c as Marked)[DISPATCH] = this;
    this.enterHandler();
  }

  get isOutermost(): boolean {
    return this.outer === undefined;
  }

  /** Notes that a handler starts, and returns its position. */
  enterHandler(): number {
    if (this.namesRequest) (this.req as Marked)[DISPATCH] = this;
    this.index = this.c.req.routeIndex;
    return this.index;
  }

  /** The whole template that the request has matched so far. */
  get template(): string | undefined {
    const { outer } = this;
    const own = this.ownTemplate;
    if (outer === undefined) return own;
    if (own === undefined) return this.res.headersSent ? outer.template : undefined;
    const { prefix } = this;
    return own === '/' && prefix ? prefix : prefix + own;
  }

  noteError(error: unknown): void {
    // Each middleware that an error passes through reports the same error again.
    if (error !== undefined && error === this.lastError) return;
    this.lastError = error;
    incomingRequestOf(this.req)?.noteError(error);
  }

  /** Looks for errors that Hono does not throw through the handler at `position`. */
  noteResult(position: number, response: unknown): void {
    const { error, finalized } = this.c;
    // A sub-app's onError() catches inside the handler. Hono 5 wraps what is not an Error.
    const isWrapper =
      this.lastError !== undefined && readField(Object(error), 'cause') === this.lastError;
    if (error && !isWrapper) this.noteError(error);
    // Hono is about to throw this itself, where only the app's error handler sees it.
    if (position === 0 && !response && !finalized && this.routes.length > 1 && !this.lastError)
      this.noteError(new Error(NOT_FINALIZED));
  }

  private get position(): number {
    return Math.max(this.index, this.c.req.routeIndex);
  }

  private get running(): Route | undefined {
    return this.routes[this.position];
  }

  /** The template of the mounts that have taken a part off this app's path. */
  private get prefix(): string {
    const { outer } = this;
    if (!outer?.running) return '';
    const { path } = this.c.req;
    const outerPath = outer.c.req.path;
    if (outerPath === path) return outer.prefix;
    const isMounted = path === '/' || outerPath.endsWith(path);
    return isMounted ? outer.prefix + outer.running.path.replace(/\/?\*$/, '') : '';
  }

  private get ownTemplate(): string | undefined {
    const { routes, position, running } = this;
    if (running === undefined || isEndpoint(running)) return running?.path;
    const guarded = routes.find((route, at) => at > position && isEndpoint(route));
    if (guarded && !isWildcard(guarded)) return guarded.path;
    const passed = routes.findLast((route, at) => at < position && isEndpoint(route));
    if (passed) return passed.path;
    // Until the response has started, the middleware may still hand the request on.
    if (!this.res.headersSent) return undefined;
    if (guarded && guarded.path.length >= running.path.length) return guarded.path;
    return running.path === '/*' || this.res.statusCode === 404 ? undefined : running.path;
  }
}
