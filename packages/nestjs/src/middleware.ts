import { markMiddleware } from '@reqsight/express';
import { type RawRequest, runInRequest } from '@reqsight/http';
import type { Interceptor } from '@reqsight/telemetry';
import type { HttpAdapter } from './internals.ts';
import { isUnpatched, patcher } from './shared.ts';

const inOwnRequest: Interceptor = (args, proceed) =>
  runInRequest(args[0] as RawRequest, proceed, args);

function wrapAll(list: readonly unknown[]): unknown[] {
  const copy = list.map((each) => (Array.isArray(each) ? wrapAll(each) : each));
  for (const index of copy.keys()) patcher.wrapIfPresent(copy, String(index), inOwnRequest);
  return copy;
}

const onUse: Interceptor = (args, proceed) => proceed(wrapAll(args));

/** All middleware runs inside the one hook of @fastify/middie, so each needs its context too. */
function watchFastify(fastify: object): void {
  if (patcher.wrapIfPresent(fastify, 'use', onUse)) return;
  patcher.wrap(fastify, 'decorate', (args, proceed, scope) => {
    const result = proceed(args);
    if (args[0] === 'use' && scope === fastify) patcher.wrap(fastify, 'use', onUse);
    return result;
  });
}

/** NestJS adds middleware as routes, and from version 12 on its 404 handler too. */
function watchExpress(adapter: HttpAdapter): void {
  patcher.wrap(adapter, 'createMiddlewareFactory', (args, proceed) => {
    const factory = { add: proceed(args) };
    patcher.wrap(factory, 'add', (added, add) => {
      markMiddleware(added[1] as object);
      return add(added);
    });
    return factory.add;
  });
  patcher.wrap(adapter, 'setNotFoundHandler', (args, proceed) => {
    markMiddleware(args[0] as object);
    return proceed(args);
  });
}

export function watchMiddleware(adapter: HttpAdapter | null | undefined): void {
  if (!adapter || !isUnpatched(adapter)) return;
  if (adapter.getType() === 'express') watchExpress(adapter);
  if (adapter.getType() === 'fastify') watchFastify(adapter.getInstance());
}

/** Watches the middleware of each adapter that these containers are given. */
export function watchAdapters(containers: object): void {
  patcher.wrap(containers, 'setHttpAdapter', (args, proceed) => {
    watchMiddleware(args[0] as HttpAdapter | null);
    return proceed(args);
  });
}
