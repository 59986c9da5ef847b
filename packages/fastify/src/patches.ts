import { globalValue, versionedKey } from '@reqsight/correlation';
import { incomingRequestOf, runInRequest } from '@reqsight/http';
import { instancePatcher } from '@reqsight/sdk';
import type { Interceptor } from '@reqsight/telemetry';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { watchExpressApp } from './express-app.ts';
import { routeContext } from './route-context.ts';

const HOOK_NAMES = [
  ...['onRequest', 'preParsing', 'preValidation', 'preHandler'],
  ...['preSerialization', 'onSend', 'onResponse', 'onError'],
];

export const patcher = instancePatcher('Fastify');
const patched = globalValue(versionedKey('fastify'), () => new WeakSet<object>());

/** Every hook and handler takes the request first. */
const inOwnRequest: Interceptor = (args, proceed) =>
  runInRequest((args[0] as FastifyRequest).raw, proceed, args);

/** Fastify has no hook for `reply.hijack()`, so the method is wrapped. */
const onHijack: Interceptor<FastifyReply> = (args, proceed, reply) => {
  incomingRequestOf(reply.request.raw)?.expectRawResponse();
  return proceed(args);
};

/**
 * Wraps a route's handler and hooks at its first request. That is early enough, because Fastify
 * reads each hook from its list just before calling it.
 */
export function patchRoute(request: FastifyRequest, reply: FastifyReply): void {
  const context = routeContext(request);
  if (context && patched.has(context)) return;
  watchExpressApp(request.server, patcher);
  // Each plugin scope of an app has a reply class of its own.
  const replies: object = Object.getPrototypeOf(reply);
  if (!patched.has(replies)) patcher.wrap(replies, 'hijack', onHijack);
  patched.add(replies);
  if (context === undefined) {
    patcher.reportMissing("the route's context");
    return;
  }
  patched.add(context);
  patcher.wrap(context, 'handler', inOwnRequest);
  for (const hooks of HOOK_NAMES.map((name) => context[name]).filter(Array.isArray)) {
    // Nothing runs before the first onRequest hook.
    const first = hooks === context.onRequest ? 1 : 0;
    for (let at = first; at < hooks.length; at++) patcher.wrap(hooks, String(at), inOwnRequest);
  }
}
