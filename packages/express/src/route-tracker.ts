import type { Request, Response } from 'express';
import { isPathless, type Layer, type Route, type Router } from './internals.ts';
import { isMarkedMiddleware } from './marked-middleware.ts';
import { UNKNOWN_MOUNT } from './probe.ts';
import { findIntendedRoute, findPlace, type Place } from './search.ts';
import { mountTemplate, routeTemplate } from './templates.ts';

/** The state of a request while it is inside one router. */
export interface RouterEntry {
  readonly router: Router;
  readonly outer: RouterEntry | undefined;
  /** The template of the mounts above the router, and the length of the text that they took. */
  readonly prefix: string;
  readonly baseLength: number;
  /** The route that uses this router as one of its handlers, if any. */
  readonly hostRoute: string | undefined;
}

const routeLayers = new WeakMap<Route, Layer>();

function layerOf(route: Route, router: Router): Layer | undefined {
  const layer = routeLayers.get(route) ?? router.stack.find((each) => each.route === route);
  if (layer) routeLayers.set(route, layer);
  return layer;
}

/** Tracks the routers, mounts and routes that one request passes through. */
export class RouteTracker {
  hasSeenLayer = false;
  /** Undefined in a router that the request entered before we watched it. */
  private entry: RouterEntry | undefined = undefined;
  /** The template of the mounts above the latest handler. */
  private prefix = '';
  private isAtMountRoot = false;
  private isInRoute = false;
  private route: string | undefined = undefined;
  private seenRoute: unknown = undefined;
  /** The route that an error kept the request from reaching. */
  private intendedRoute: string | undefined = undefined;
  private hasMetMarkedMiddleware = false;
  /** The handler of the latest middleware, which may be a router that is about to be entered. */
  private mounted: unknown = undefined;
  /** The outermost router, if the request entered it before we watched it. */
  private readonly unwatchedRouter: Router | undefined;

  constructor(
    private readonly req: Request,
    private readonly res: Response,
    unwatchedRouter?: Router,
  ) {
    this.unwatchedRouter = unwatchedRouter;
  }

  enterRouter(router: Router): RouterEntry {
    if (router !== this.mounted) this.restartIfReentered(router);
    this.mounted = undefined;
    const { entry: outer, prefix, req } = this;
    const hostRoute = this.isInRoute ? this.route : undefined;
    this.entry = { router, outer, prefix, baseLength: req.baseUrl?.length ?? 0, hostRoute };
    return this.entry;
  }

  leaveRouter({ outer, prefix, hostRoute }: RouterEntry): void {
    this.entry = outer;
    if (hostRoute === undefined || this.res.headersSent) return;
    this.route = hostRoute;
    this.prefix = prefix;
    this.isInRoute = true;
  }

  enterRoute(layer: Layer): void {
    this.seenRoute = layer.route;
    if (this.res.writableEnded) return;
    this.reachRoute(layer, this.entry?.prefix ?? this.searchPrefix(layer));
  }

  enterMiddleware(layer: Layer): void {
    const { entry, req } = this;
    this.isInRoute = false;
    this.mounted = layer.handle;
    this.hasMetMarkedMiddleware ||= isMarkedMiddleware(layer);
    // Middleware that runs after the response has ended, such as a logger, must not rename it.
    if (this.prefix !== '' && this.res.writableEnded) return;
    if (entry === undefined) this.prefix = this.searchPrefix(layer);
    else if (isPathless(layer)) this.prefix = entry.prefix;
    else this.prefix = mountTemplate(entry.prefix, layer, req.baseUrl.slice(entry.baseLength));
    this.isAtMountRoot = req.url === '/' || req.url.startsWith('/?');
  }

  /** Whether a route matched that we have not seen start, as during its `param()` callbacks. */
  get isBehind(): boolean {
    return this.req.route !== this.seenRoute;
  }

  /** Records the unseen route. Must run before the request leaves that route's router. */
  catchUp(): void {
    const { entry, req } = this;
    const route: Route | undefined = req.route;
    this.seenRoute = route;
    // Apps put values of their own in `req.route`.
    if (route?.path === undefined) return;
    const layer = entry && layerOf(route, entry.router);
    const place: Place | undefined = layer
      ? { layer, prefix: entry.prefix }
      : findPlace(req, (each) => each.route === route);
    if (place) this.reachRoute(place.layer, place.prefix);
  }

  noteError(): void {
    if (this.route === undefined) this.intendedRoute ??= findIntendedRoute(this.req);
  }

  /** The last route to match, or else the mount of the middleware that answered. */
  get template(): string | undefined {
    const { route, prefix, res } = this;
    if (route !== undefined) return route;
    if (this.hasMetMarkedMiddleware && res.headersSent && res.statusCode !== 404) {
      this.hasMetMarkedMiddleware = false;
      this.intendedRoute ??= findIntendedRoute(this.req);
    }
    if (this.intendedRoute !== undefined && res.statusCode !== 404) return this.intendedRoute;
    if (prefix === '') return undefined;
    // Until the response has started, a route may still match.
    // @fastify/express makes `headersSent` false for a response that Express wrote itself.
    if (!(res.headersSent || res.writableEnded || res.destroyed) || res.statusCode === 404)
      return undefined;
    return this.isAtMountRoot ? prefix : `${prefix}/*`;
  }

  /** A handler may rewrite the URL and hand the request back to a router that it is already in. */
  private restartIfReentered(router: Router): void {
    let { entry } = this;
    while (entry && entry.router !== router) entry = entry.outer;
    if ((entry === undefined && router !== this.unwatchedRouter) || this.res.headersSent) return;
    this.prefix = entry?.prefix ?? '';
    this.route = undefined;
    this.isInRoute = false;
  }

  private reachRoute(layer: Layer, prefix: string): void {
    const { req, res } = this;
    if (isMarkedMiddleware(layer)) {
      this.hasMetMarkedMiddleware = true;
      return;
    }
    // A handler that calls next() after answering keeps the name.
    if (this.route !== undefined && res.headersSent) return;
    this.prefix = prefix;
    this.isInRoute = true;
    this.route = routeTemplate(prefix, layer, req);
  }

  private searchPrefix(layer: Layer): string {
    const { req } = this;
    if (!req.baseUrl) return '';
    return findPlace(req, (each) => each === layer)?.prefix ?? UNKNOWN_MOUNT;
  }
}
