export { INTEGRATIONS } from './all-integrations.ts';
export { whyUntracked } from './attacher.ts';
export { describeUnknownNames } from './automatic-client.ts';
export { canSeeImports } from './module-loads.ts';
export { declares, findIntegrated, findPackage, findProject, type Project } from './project.ts';
export { NAMES } from './table.ts';
