export { integrations } from './integration.ts';
