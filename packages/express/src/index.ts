export { integrations } from './integration.ts';
export { forgetRoute } from './patches.ts';
export * from './public.ts';
