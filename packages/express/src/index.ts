export { expressRoute } from './framework.ts';
export { integrations } from './integration.ts';
export { markMiddleware } from './marked-middleware.ts';
export { followApp } from './patches.ts';
export * from './public.ts';
