export { integrations } from './integration.ts';
export { markMiddleware } from './marked-middleware.ts';
export * from './public.ts';
