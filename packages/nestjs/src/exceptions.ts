// NestJS answers errors itself, so they never reach Express or Fastify.
import { forgetRoute } from '@reqsight/express';
import { incomingRequestOf, type RawRequest } from '@reqsight/http';
import { type Interceptor, readField, type TelemetryContext } from '@reqsight/telemetry';
import { isUnpatched, patcher, shared } from './shared.ts';

/** Express's request, Fastify's, or Node's own in middleware on Fastify. */
type Request = RawRequest & { readonly raw?: RawRequest; readonly originalUrl?: string };

interface ArgumentsHost {
  getArgByIndex(index: number): Request;
}

const messageOf = (thrown: unknown): unknown => readField(Object(thrown), 'message');

const onException: Interceptor = (args, proceed) => {
  const [thrown, host] = args as [unknown, ArgumentsHost];
  const request = host.getArgByIndex(0);
  const incoming = incomingRequestOf(request) ?? (request.raw && incomingRequestOf(request.raw));
  if (incoming === undefined) return proceed(args);
  // The error is NestJS's own for a path with no controller.
  if (messageOf(thrown) === `Cannot ${request.method} ${request.originalUrl}`) forgetRoute(request);
  incoming.noteError(thrown);
  shared.filteredErrors.set(incoming, thrown);
  return incoming.resume(proceed, args);
};

/** Sees each error before any filter does, since the filter that matches hides it from the rest. */
export function watchExceptions(exceptionsHandlers: object): void {
  if (isUnpatched(exceptionsHandlers)) patcher.wrap(exceptionsHandlers, 'next', onException);
}

/** Whether `logged` is the current request's error, or its message, which NestJS 10 logs. */
export function isFilteredError(logged: unknown, context: TelemetryContext): boolean {
  const request = context.operation?.root;
  if (request === undefined || !shared.filteredErrors.has(request)) return false;
  const thrown = shared.filteredErrors.get(request);
  return logged === thrown || logged === messageOf(thrown);
}
