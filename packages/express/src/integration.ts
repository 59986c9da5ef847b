import { incomingRequestOf, type RequestTracker } from '@reqsight/http';
import {
  adapterTracker,
  automaticTracker,
  type Integration,
  type Library,
  markTrackedHandler,
} from '@reqsight/sdk';
import type { Request, Response } from 'express';
import { isWebSocket } from './express-ws.ts';
import { EXPRESS } from './framework.ts';
import { type App, isPathless, type Router, routerOf } from './internals.ts';
import { followApp } from './patches.ts';
import { prepareForFields } from './shapes.ts';

/** What each router's stack held when it last had this many layers. */
const adapters = new WeakMap<Router, { layers: number; tracker?: RequestTracker<Request> }>();

/** The tracker of an `aiMiddleware()` that applies to all of a router's paths. */
function mountedTracker(router: Router): RequestTracker<Request> | undefined {
  const known = adapters.get(router);
  if (known?.layers === router.stack.length) return known.tracker;
  const layer = router.stack.find((each) => isPathless(each) && adapterTracker(each.handle));
  const tracker = layer && adapterTracker<Request>(layer.handle);
  adapters.set(router, { layers: router.stack.length, tracker });
  return tracker;
}

function attach(application: object, library: Library): void {
  const automatic = automaticTracker(EXPRESS);
  library.patcher.wrap<App>(application, 'init', (args, proceed, app) => {
    markTrackedHandler(app, library);
    return proceed(args);
  });
  library.patcher.wrap<App>(application, 'handle', (args, proceed, app) => {
    const [req, res] = args as [Request, Response];
    const router = routerOf(app);
    if ((req.app as unknown) !== undefined) {
      // This is a sub-app, which may come with its own copy of Express.
      const outer = incomingRequestOf(req);
      if (outer) followApp(app, outer.pipeline);
      return proceed(args);
    }
    // Express is about to do the same. Its getters apply the app's trust-proxy setting.
    Object.setPrototypeOf(req, app.request);
    Object.setPrototypeOf(res, app.response);
    prepareForFields(req);
    prepareForFields(res);
    const tracker = (router && mountedTracker(router)) ?? automatic;
    const incoming = tracker.startEarly(req, req, res) ?? incomingRequestOf(req);
    if (incoming === undefined) return proceed(args);
    if (isWebSocket(req)) incoming.noteUpgraded();
    followApp(app, incoming.pipeline);
    return incoming.resume(proceed, args);
  });
}

export const integrations: Integration[] = [
  {
    name: 'express',
    oldest: '4.0.0',
    setup: "app.use(aiMiddleware()), with aiMiddleware from 'reqsight/express'",
    commonjs: { 'lib/application.js': attach },
  },
];
