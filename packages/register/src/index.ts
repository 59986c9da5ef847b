export { INTEGRATIONS } from './all-integrations.ts';
export { whyUntracked } from './attacher.ts';
export { describeUnknownNames } from './automatic-client.ts';
export { canSeeImports } from './module-loads.ts';
export { declares, findPackage, findProject, type Project } from './project.ts';
