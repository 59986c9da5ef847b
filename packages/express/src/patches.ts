// Express does not tell middleware about the mounts and errors that come after it, so we wrap three
// methods of its router. We find them through the first request, which needs no import of Express
// and does not depend on load order or on names.
import { globalValue, versionedKey } from '@reqsight/correlation';
import { incomingRequestOf, runInRequest } from '@reqsight/http';
import { instancePatcher } from '@reqsight/sdk';
import { type Interceptor, Patcher, type Pipeline } from '@reqsight/telemetry';
import type { Request, Response } from 'express';
import { addErrorLayer } from './error-layer.ts';
import { isWebSocketHandled } from './express-ws.ts';
import {
  type App,
  appRouters,
  type Layer,
  mountedRouter,
  type Next,
  type Router,
  routerOf,
} from './internals.ts';
import { RouteTracker } from './route-tracker.ts';

const HANDLE_REQUEST = ['handleRequest', 'handle_request'];
const ROUTE_TRACKER: unique symbol = versionedKey('express.route') as never;
const LAST_ERROR: unique symbol = versionedKey('express.error') as never;
type Watched = Request & { [ROUTE_TRACKER]?: RouteTracker; [LAST_ERROR]?: unknown };

interface Shared {
  /** The open clients that have had an Express request. The last to close removes the wraps. */
  readonly pipelines: Set<Pipeline>;
  readonly wrappedParams: WeakSet<object>;
  /** `seen` holds the prototypes that are wrapped, and the handlers and apps that were looked at. */
  wraps?: { readonly patcher: Patcher; readonly seen: WeakSet<object> };
}

const shared = globalValue<Shared>(versionedKey('express'), () => ({
  pipelines: new Set(),
  wrappedParams: new WeakSet(),
}));
const { pipelines, wrappedParams } = shared;

const paramPatcher = instancePatcher('Express');

function isNew(object: object): boolean {
  if (shared.wraps === undefined || shared.wraps.seen.has(object)) return false;
  shared.wraps.seen.add(object);
  return true;
}

function catchUp(req: Request, tracker: RouteTracker): void {
  if (!tracker.isBehind) return;
  // A sub-app may come with its own copy of Express.
  if (req.app && isNew(req.app)) appRouters(req).forEach(watchRouter);
  tracker.catchUp();
}

function noteError(req: Watched, error: unknown): void {
  // Each layer that an error passes through reports the same error again.
  if (!error || error === 'route' || error === 'router' || error === req[LAST_ERROR]) return;
  req[LAST_ERROR] = error;
  const incoming = incomingRequestOf(req);
  const tracker = req[ROUTE_TRACKER];
  incoming?.noteError(error);
  if (tracker) catchUp(req, tracker);
  if (incoming) tracker?.noteError();
}

function enterLayer(layer: Layer, req: Request, tracker: RouteTracker): void {
  tracker.hasSeenLayer = true;
  if (layer.route) {
    tracker.enterRoute(layer);
    return;
  }
  catchUp(req, tracker);
  // A route's own handlers have a method, and error handlers are skipped here.
  if ('method' in layer || layer.handle.length > 3) return;
  tracker.enterMiddleware(layer);
  const router = isNew(layer.handle) && mountedRouter(layer);
  if (router) watchRouter(router);
}

const onParam: Interceptor = (args, proceed) => runInRequest(args[0] as Request, proceed, args);

/** `param()` callbacks run between layers, so they need wraps of their own. */
function watchParams(router: Router): void {
  const { params } = router;
  // A mounted Connect app looks like a router, but has no `param()`.
  if (!params && 'param' in router) paramPatcher.reportMissing("a router's params");
  for (const name in params) {
    const callbacks = params[name] as object[];
    for (const [index, callback] of callbacks.entries()) {
      if (wrappedParams.has(callback)) continue;
      paramPatcher.wrap(callbacks, String(index), onParam);
      wrappedParams.add(callbacks[index] as object);
    }
  }
}

const onRouter: Interceptor<Router> = (args, proceed, router) => {
  const [req, res, done] = args as [Watched, Response, Next | undefined];
  if (typeof done !== 'function') return proceed(args);
  req[ROUTE_TRACKER] ??= new RouteTracker(req, res);
  const tracker = req[ROUTE_TRACKER];
  const entry = tracker.enterRouter(router);
  watchParams(router);
  const leave: Next = (error) => {
    try {
      catchUp(req, tracker);
      noteError(req, error);
      tracker.leaveRouter(entry);
    } catch (fault) {
      shared.wraps?.patcher.reportFault(fault);
    }
    return done(error);
  };
  return proceed([req, res, leave]);
};

const onRequest: Interceptor<Layer> = (args, proceed, layer) => {
  const req = args[0] as Watched;
  const tracker = req[ROUTE_TRACKER];
  if (tracker) enterLayer(layer, req, tracker);
  const result = runInRequest(req, proceed, args);
  if (isWebSocketHandled(req)) incomingRequestOf(req)?.endUpgraded();
  return result;
};

const onError: Interceptor = (args, proceed) => {
  const req = args[1] as Watched;
  noteError(req, args[0]);
  return runInRequest(req, proceed, args);
};

function watchRouter(router: Router): void {
  watchParams(router);
  const layers: object | undefined = router.stack[0] && Object.getPrototypeOf(router.stack[0]);
  // There is one Layer class for each copy of Express.
  if (shared.wraps === undefined || layers === undefined || !isNew(layers)) return;
  let routers: object | null = Object.getPrototypeOf(router);
  while (routers && !Object.hasOwn(routers, 'handle')) routers = Object.getPrototypeOf(routers);
  shared.wraps.patcher.wrap(routers ?? router, 'handle', onRouter);
  shared.wraps.patcher.wrap(layers, HANDLE_REQUEST, onRequest);
  shared.wraps.patcher.wrap(layers, ['handleError', 'handle_error'], onError);
}

function keepWrapsFor(pipeline: Pipeline): void {
  const diagnostics = () => [...pipelines].at(-1)?.diagnostics;
  shared.wraps ??= {
    patcher: new Patcher({ library: 'Express', diagnostics }),
    seen: new WeakSet(),
  };
  pipelines.add(pipeline);
  pipeline.closeListeners.add(() => {
    pipelines.delete(pipeline);
    if (pipelines.size > 0) return;
    shared.wraps?.patcher.undo();
    shared.wraps = undefined;
  });
}

/** Starts tracking which routers, mounts and routes the request passes through. */
export function follow(req: Watched, res: Response, pipeline: Pipeline): void {
  if (pipeline.isOpen && !pipelines.has(pipeline)) keepWrapsFor(pipeline);
  // Our middleware is a layer too, so the wrap of layers must have run by now.
  if (req[ROUTE_TRACKER]?.hasSeenLayer === false)
    shared.wraps?.patcher.reportMissing(`the method ${HANDLE_REQUEST.join(' or ')}`);
  if (req[ROUTE_TRACKER] || shared.wraps === undefined) return;
  try {
    const routers = appRouters(req);
    req[ROUTE_TRACKER] = new RouteTracker(req, res, routers[0]);
    // This layer started before the wraps existed, and it may call another aiMiddleware().
    req[ROUTE_TRACKER].hasSeenLayer = true;
    routers.forEach(watchRouter);
    if (routers[0]) addErrorLayer(routers[0], res);
    else shared.wraps.patcher.reportMissing("the app's router");
  } catch (error) {
    shared.wraps.patcher.reportFault(error);
  }
}

/** Like `follow()`, for a request that is about to enter `app`. */
export function followApp(app: object, pipeline: Pipeline): void {
  if (pipeline.isOpen && !pipelines.has(pipeline)) keepWrapsFor(pipeline);
  const router = routerOf(app as App);
  if (router?.stack[0] && isNew(router.stack)) watchRouter(router);
}

/** The whole template that the request has matched so far. */
export function templateOf(req: Watched): string | undefined {
  const tracker = req[ROUTE_TRACKER];
  if (tracker) catchUp(req, tracker);
  return tracker?.template;
}
