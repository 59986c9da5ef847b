// On Fastify, NestJS runs all middleware inside one hook, that of @fastify/middie. The Fastify
// adapter keeps a request's context from hook to hook, and this keeps it inside that one.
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

export function watchMiddleware(adapter: HttpAdapter | null | undefined): void {
  if (adapter?.getType() !== 'fastify') return;
  const fastify = adapter.getInstance();
  if (!isUnpatched(fastify) || patcher.wrapIfPresent(fastify, 'use', onUse)) return;
  patcher.wrap(fastify, 'decorate', (args, proceed, scope) => {
    const result = proceed(args);
    if (args[0] === 'use' && scope === fastify) patcher.wrap(fastify, 'use', onUse);
    return result;
  });
}

/** Watches the middleware of each adapter that these containers are given. */
export function watchAdapters(containers: object): void {
  patcher.wrap(containers, 'setHttpAdapter', (args, proceed) => {
    watchMiddleware(args[0] as HttpAdapter | null);
    return proceed(args);
  });
}
