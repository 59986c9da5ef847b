// NestJS answers errors itself, so they never reach Express or Fastify.
import { incomingRequestOf, type RawRequest } from '@reqsight/http';
import { type Interceptor, readField, type TelemetryContext } from '@reqsight/telemetry';
import {
  type Container,
  type ExternalContextCreatorClass,
  type FilterContext,
  filterContextsOf,
} from './internals.ts';
import { isUnpatched, patcher, shared } from './shared.ts';

/** Express's request, Fastify's, or Node's own in middleware on Fastify. */
type Request = RawRequest & { readonly raw?: RawRequest };

interface ArgumentsHost {
  getArgByIndex(index: number): Request;
}

const onException: Interceptor = (args, proceed) => {
  const [thrown, host] = args as [unknown, ArgumentsHost];
  const request = host.getArgByIndex(0);
  const incoming = incomingRequestOf(request) ?? (request.raw && incomingRequestOf(request.raw));
  if (incoming === undefined) return proceed(args);
  incoming.noteError(thrown);
  shared.filteredErrors.set(incoming, thrown);
  return incoming.resume(proceed, args);
};

/** Sees each error before any filter does, since the filter that matches hides it from the rest. */
export function watchExceptions(exceptionsHandlers: object): void {
  if (isUnpatched(exceptionsHandlers)) patcher.wrap(exceptionsHandlers, 'next', onException);
}

/** NestJS does not export `ExceptionsHandler`, so this asks for one when the first route does. */
export function watchExceptionsOf(
  container: Container,
  creator: ExternalContextCreatorClass,
): void {
  const filterContexts = filterContextsOf(container, creator);
  if (!isUnpatched(filterContexts)) return;
  let isFound = false;
  patcher.wrap<FilterContext>(filterContexts, 'createContext', (args, proceed, context) => {
    if (!isFound && context.applicationRef) {
      isFound = true;
      watchExceptions(Object.getPrototypeOf(context.create({}, () => {})));
    }
    return proceed(args);
  });
}

/** Whether `logged` is the current request's error, or its message, which NestJS 10 logs. */
export function isFilteredError(logged: unknown, context: TelemetryContext): boolean {
  const request = context.operation?.root;
  if (request === undefined || !shared.filteredErrors.has(request)) return false;
  const thrown = shared.filteredErrors.get(request);
  return logged === thrown || logged === readField(Object(thrown), 'message');
}
