export { INTEGRATIONS } from './table.ts';
