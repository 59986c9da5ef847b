import type { FastifyRequest } from 'fastify';

/** Fastify's record of a route: its settings, its handler and a list for each kind of hook. */
export interface RouteContext {
  readonly config?: { readonly url?: string };
  readonly [hookName: string]: unknown;
}

let contextKey: symbol | undefined;

export function routeContext(request: FastifyRequest): RouteContext | undefined {
  if (contextKey === undefined || !(contextKey in request)) {
    const keys = Object.getOwnPropertySymbols(request);
    contextKey = keys.find((key) => key.description === 'fastify.context');
  }
  return contextKey && (request as unknown as Record<symbol, RouteContext>)[contextKey];
}

/**
 * The route's template, including prefixes. `request.routeOptions` builds a dozen fields on each
 * read, so this reads the route context directly and uses the getter only if that is not found.
 */
export function routeUrl(request: FastifyRequest): string | undefined {
  const config = routeContext(request)?.config;
  return config ? config.url : request.routeOptions.url;
}
