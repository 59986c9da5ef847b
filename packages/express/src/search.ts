// Searches an app's routers for the mounts and route of a request whose routing we did not see.
// This is too slow for every request, so it is used only for the first request and for those that
// fail before they reach their route.
import type { Request } from 'express';
import {
  appRouters,
  isPathless,
  type Layer,
  mountedRouter,
  type Route,
  type Router,
} from './internals.ts';
import { isMarkedMiddleware } from './marked-middleware.ts';
import { mountTemplate, routeTemplate } from './templates.ts';

export interface Place {
  readonly layer: Layer;
  /** The template of all mounts down to the layer, and of the layer itself unless it is a route. */
  readonly prefix: string;
}

/** A router can be mounted on itself. */
const MAX_DEPTH = 16;

/** What a mount would take off the front of `path`, if it matches. */
function takenBy(layer: Layer, path: string): string | undefined {
  if (isPathless(layer)) return '';
  const { regexp, matchers = [] } = layer;
  let taken = regexp && new RegExp(regexp).exec(path)?.[0];
  for (const matcher of matchers) taken ??= (matcher(path) || undefined)?.path;
  return taken?.replace(/\/$/, '');
}

function handlesMethod({ methods }: Route, method: string): boolean {
  return Boolean(
    methods._all || methods[method.toLowerCase()] || (method === 'HEAD' && methods.get),
  );
}

/** The route that a request was heading for when middleware such as a body parser failed. */
export function findIntendedRoute(req: Request): string | undefined {
  const apps = appRouters(req);
  const whole = req.baseUrl + req.path;
  const search = (routers: Router[], prefix: string, rest: string): string | undefined => {
    const router = routers.at(-1) as Router;
    const path = rest || '/';
    for (const layer of routers.length > MAX_DEPTH ? [] : router.stack) {
      const taken = takenBy(layer, path);
      if (taken === undefined || isMarkedMiddleware(layer)) continue;
      if (layer.route) {
        if (handlesMethod(layer.route, req.method)) return routeTemplate(prefix, layer, { path });
        continue;
      }
      const below = taken === '' ? prefix : mountTemplate(prefix, layer, taken);
      const inside = path.slice(taken.length);
      // A sub-app is hidden in a closure, and is known only once the request has entered it.
      const isSubApp = layer.handle.name === 'mounted_app';
      const wasEntered = isSubApp && whole.length - inside.length <= req.baseUrl.length;
      const inner = wasEntered ? apps[apps.indexOf(router) + 1] : mountedRouter(layer);
      const found =
        inner && !(wasEntered && routers.includes(inner))
          ? search([...routers, inner], below, inside)
          : undefined;
      if (found) return found;
      if (isSubApp && !inner && taken !== '') return `${below}/*`;
    }
    return undefined;
  };
  try {
    return apps[0] && search([apps[0]], '', whole);
  } catch (error) {
    // A path with a broken percent escape matches no route.
    if (error instanceof URIError) return undefined;
    throw error;
  }
}

/** Finds a layer at the end of a chain of mounts that accounts for all of `req.baseUrl`. */
export function findPlace(req: Request, isWanted: (layer: Layer) => boolean): Place | undefined {
  const apps = appRouters(req);
  const search = (routers: Router[], prefix: string, rest: string): Place | undefined => {
    if (routers.length > MAX_DEPTH) return undefined;
    const router = routers.at(-1) as Router;
    // Any middleware of an app may be the closure that hides the next sub-app.
    const subApp = apps.includes(router) ? apps[apps.indexOf(router) + 1] : undefined;
    for (const layer of router.stack) {
      if (layer.route) {
        if (rest === '' && isWanted(layer)) return { layer, prefix };
        continue;
      }
      const taken = takenBy(layer, rest);
      if (taken === undefined) continue;
      const below = taken === '' ? prefix : mountTemplate(prefix, layer, taken);
      if (taken === rest && isWanted(layer)) return { layer, prefix: below };
      const inner = mountedRouter(layer) ?? subApp;
      const place = inner && search([...routers, inner], below, rest.slice(taken.length));
      if (place) return place;
    }
    return undefined;
  };
  return apps[0] && search([apps[0]], '', req.baseUrl);
}
