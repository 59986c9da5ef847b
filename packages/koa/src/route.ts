import type { Context } from 'koa';
import { watchLayers } from './patches.ts';
import { type RouterLayer, routingStateOf } from './routing-state.ts';

// koa-mount keeps only its innermost prefix, and does not clear it when the request leaves the
// mount. So accessors that every `ctx` inherits record each mount and route match as it happens.
const ACCESSORS: PropertyDescriptorMap & ThisType<Context> = {
  mountPath: {
    configurable: true,
    get(): unknown {
      return routingStateOf(this).mountPath;
    },
    set(prefix: unknown): void {
      const state = routingStateOf(this);
      state.mountPath = prefix;
      if (typeof prefix === 'string' && this.req) state.enterMount(prefix, this.path);
    },
  },
  _matchedRoute: {
    configurable: true,
    get(): unknown {
      return routingStateOf(this).matchedRoute;
    },
    set(route: unknown): void {
      const state = routingStateOf(this);
      if (route !== state.matchedRoute && Array.isArray(this.matched)) watchLayers(this.matched);
      state.matchedRoute = route;
      if (state.mount) state.routePrefix = state.prefixAt(this.path);
    },
  },
};

/** Follows the routing of all requests of `ctx.app`, from this one on. */
export function watchRouting(ctx: Context): void {
  const { context } = ctx.app;
  if ('_matchedRoute' in context || 'mountPath' in context) return;
  // This request may have come through mounts and a router already.
  const { mountPath, _matchedRoute, path } = ctx;
  const arrived = ctx.originalUrl.split('?', 1)[0] ?? '';
  Object.defineProperties(context, ACCESSORS);
  delete ctx.mountPath;
  delete ctx._matchedRoute;
  const state = routingStateOf(ctx);
  state.mountPath = mountPath;
  if (typeof mountPath === 'string' && arrived !== path) {
    const taken = arrived.endsWith(path) ? arrived.slice(0, -path.length) : arrived;
    const prefix = taken.endsWith(mountPath) ? taken : mountPath;
    state.mount = { outer: undefined, prefix, rest: path };
  }
  ctx._matchedRoute = _matchedRoute;
}

/**
 * The route that is running. While a router's middleware runs, `_matchedRoute` holds that
 * middleware's pattern. The result is then the next matching route, or else the previous one.
 */
function runningRoute(ctx: Context, layers: readonly RouterLayer[]): unknown {
  // Old routers do not say which layer runs; the first route to match is the one that starts.
  const running: unknown = ctx.routerPath;
  let isPastRunning = running === undefined;
  let before: unknown;
  let after: unknown;
  for (const { path, methods } of layers) {
    isPastRunning ||= path === running;
    if (!methods.includes(ctx.req.method as string)) continue;
    if (path === running) return path;
    if (isPastRunning) after ??= path;
    else before = path;
  }
  return after ?? before;
}

interface Router {
  match(path: string, method: string): { pathAndMethod: readonly RouterLayer[] };
}

/** The route that a request was heading for when middleware such as a body parser failed. */
function intendedRoute({ app, path, method }: Context): string | undefined {
  for (const middleware of app.middleware) {
    const layers = (middleware as { router?: Router }).router?.match?.(path, method).pathAndMethod;
    const route = layers?.find(({ methods }) => methods.length > 0);
    if (route) return String(route.path);
  }
  return undefined;
}

/** The whole template that the request has matched so far. */
export function templateOf(ctx: Context): string | undefined {
  const { mount, routePrefix, lastError } = routingStateOf(ctx);
  const { _matchedRoute, matched, res } = ctx;
  if (_matchedRoute) {
    const isAmbiguous = Array.isArray(matched) && matched.length > 1;
    const route = String((isAmbiguous && runningRoute(ctx, matched)) || _matchedRoute);
    return route === '/' && routePrefix ? routePrefix : routePrefix + route;
  }
  if (!mount && lastError !== undefined && res.statusCode !== 404) return intendedRoute(ctx);
  // Until the response has started, a route may still match.
  if (!mount || !res.headersSent || res.statusCode === 404) return undefined;
  return mount.rest === '/' ? mount.prefix : `${mount.prefix}/*`;
}
