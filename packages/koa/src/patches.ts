// An app's error handler usually runs inside our middleware and does not rethrow. So we watch what
// each middleware and route handler throws, and the errors that the app emits.
import { errorMonitor } from 'node:events';
import { globalValue, versionedKey } from '@reqsight/correlation';
import { incomingRequestOf, runInRequest } from '@reqsight/http';
import { instancePatcher } from '@reqsight/sdk';
import { activeContext, type Interceptor } from '@reqsight/telemetry';
import type { Context, Middleware } from 'koa';
import { isGroup, stacksOf } from './groups.ts';
import { type RouterLayer, routingStateOf } from './routing-state.ts';

export const patcher = instancePatcher('Koa');
const { watched, wrappers } = globalValue(versionedKey('koa'), () => ({
  watched: new WeakSet<object>(),
  wrappers: new WeakSet<object>(),
}));

function noteError(ctx: Context, error: unknown): void {
  const state = routingStateOf(ctx);
  // Each middleware that an error passes through reports the same error again.
  if (error !== undefined && error === state.lastError) return;
  state.lastError = error;
  incomingRequestOf(ctx.req)?.noteError(error);
}

/**
 * Watches a middleware's result for a rejection. A middleware that only returns `next()` needs no
 * extra promise.
 */
export function watchResult<Result>(ctx: Context, result: Result): Result {
  if (!(result instanceof Promise)) return result;
  const state = routingStateOf(ctx);
  if (result === state.watched) return result;
  // Return the chained promise, so that a rejection that the app ignores stays unhandled.
  state.watched = result.then(undefined, (error: unknown) => {
    noteError(ctx, error);
    throw error;
  });
  return state.watched as Result;
}

const watchMiddleware: Interceptor = (args, proceed) => {
  const ctx = args[0] as Context | undefined;
  if (ctx?.req === undefined) return proceed(args);
  try {
    return runInRequest(ctx.req, () => watchResult(ctx, proceed(args)), undefined);
  } catch (error) {
    noteError(ctx, error);
    throw error;
  }
};

function watchGroup(middleware: object): void {
  if (watched.has(middleware) || !isGroup(middleware)) return;
  watched.add(middleware);
  try {
    for (const stack of stacksOf(middleware)) watchStack(stack, 0);
  } catch {
    patcher.reportMissing('node:inspector, to reach into koa-compose and koa-mount');
  }
}

/** Koa, its routers and koa-compose read these arrays anew for each request. */
function watchStack(stack: object[], from: number): void {
  for (const [index, middleware] of stack.entries()) {
    watchGroup(middleware);
    if (index < from || wrappers.has(middleware)) continue;
    patcher.wrap(stack, String(index), watchMiddleware);
    wrappers.add(stack[index] as object);
  }
}

export function watchLayers(layers: readonly RouterLayer[]): void {
  for (const layer of layers) {
    if (!Array.isArray(layer?.stack) || watched.has(layer)) continue;
    watched.add(layer);
    watchStack(layer.stack, 0);
  }
}

function onAppError(error: unknown, given?: Context): void {
  const ctx = given?.req
    ? given
    : (activeContext()?.operation?.root.request as Context | undefined);
  if (ctx?.req === undefined) return;
  // Koa also emits the errors of the caller's connection.
  if (error === ctx.req.socket?.errored && error !== ctx.res.errored) return;
  // Koa wraps a thrown non-Error in an Error of its own. The original is already recorded.
  const { lastError } = routingStateOf(ctx);
  if (lastError === undefined || lastError instanceof Error) noteError(ctx, error);
}

const inOwnRequest: Interceptor<Context> = (args, proceed, ctx) =>
  ctx?.req === undefined ? proceed(args) : runInRequest(ctx.req, proceed, args);

/** Watches the errors of all requests of an app. `own` is our middleware, if the app has it. */
export function watchErrors(app: Context['app'], own?: Middleware): void {
  // Unlike an 'error' listener, a monitor does not turn off Koa's own logging.
  if (!app.listeners(errorMonitor).includes(onAppError)) {
    app.on(errorMonitor, onAppError);
    // Koa calls this outside any middleware, and it runs the app's 'error' listeners.
    patcher.wrap(app.context, 'onerror', inOwnRequest);
  }
  // The next middleware needs no wrapper, because its errors reach ours directly.
  const position = own ? app.middleware.indexOf(own) : -1;
  watchStack(app.middleware, position < 0 ? 0 : position + 2);
}
