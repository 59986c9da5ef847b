import { dirname } from 'node:path';
import { runningClient } from '@reqsight/sdk';
import { Patcher } from '@reqsight/telemetry';
import { Attacher } from './attacher.ts';
import { canSeeImports, watchImports, watchRequires } from './module-loads.ts';
import { declares, findPackage, findProject } from './project.ts';
import { INTEGRATIONS } from './table.ts';

function attachDeclaredEsm(attacher: Attacher): void {
  const script = process.argv[1] ?? '';
  const project = findProject(dirname(script));
  if (!project || !(script.endsWith('.mjs') || project.manifest.type === 'module')) return;
  for (const integration of INTEGRATIONS) {
    if (!integration.esm || !declares(project, integration.name)) continue;
    const found = findPackage(project.folder, integration.package ?? integration.name);
    if (found) attacher.attachEsm(found.folder);
  }
}

export function register(): void {
  const client = runningClient(undefined);
  client.trackOutgoingCalls();
  const attacher = new Attacher(
    INTEGRATIONS,
    client,
    (name) => !client.disabledIntegrations.has(name),
  );
  const diagnostics = () => client.pipeline.diagnostics;
  const patcher = new Patcher({ library: 'the module loader', diagnostics, isPermanent: true });
  attacher.attachBuiltIns();
  watchRequires(attacher, patcher);
  if (canSeeImports) watchImports(attacher, patcher);
  else attachDeclaredEsm(attacher);
}
