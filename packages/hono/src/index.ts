export { integrations } from './integration.ts';
export * from './public.ts';
