import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { globalValue, stableKey } from '@reqsight/correlation';
import { integrations as nodeHttp } from '@reqsight/node-http';
import { Patcher } from '@reqsight/telemetry';
import { Attacher } from './attacher.ts';
import { AutomaticClient } from './automatic-client.ts';
import { loadDeclaredLibraries } from './declared-libraries.ts';
import { canSeeImports, watchImports, watchRequires } from './module-loads.ts';
import { folderOf, isPreloaded, mainScript, processRole } from './process-role.ts';
import { aliasesOf, findProject, mayHaveAny } from './project.ts';
import { ESM_PACKAGES } from './table.ts';

const REQUEST_START = 'http.server.request.start';

const NOT_ON_DENO =
  'Requests served by Deno.serve() are not tracked. Serve them with node:http, or with a ' +
  'framework that is built on it.';

function warnOfDenoServe(patcher: Patcher, client: AutomaticClient): void {
  if (!process.versions.deno) return;
  patcher.wrapIfPresent(Reflect.get(globalThis, 'Deno'), 'serve', (args, proceed) => {
    client.diagnostics?.warn('deno', NOT_ON_DENO);
    return proceed(args);
  });
}

function attachAll(script: string, isLauncher: boolean): void {
  const client = new AutomaticClient();
  const project = findProject(folderOf(script));
  const attacher = new Attacher(client, project ? aliasesOf(project) : []);
  const diagnostics = () => client.diagnostics;
  const patcher = new Patcher({ library: 'the module loader', diagnostics, isPermanent: true });
  if (isLauncher) {
    // A launcher has become the app when it loads one of the app's files or libraries, or serves.
    const onRequest = patcher.guard(() => {
      unsubscribe(REQUEST_START, onRequest);
      client.start();
    });
    subscribe(REQUEST_START, onRequest);
  } else client.start();
  for (const integration of nodeHttp) attacher.attachBuiltIn(integration);
  warnOfDenoServe(patcher, client);
  watchRequires(attacher, patcher);
  // A resolve hook slows each `require()` too, so it is added only where it can be of use.
  if (isLauncher || (canSeeImports && mayHaveAny(folderOf(script), ESM_PACKAGES)))
    watchImports(attacher, patcher);
  // By the time that a first-line import runs, the other imports have been resolved.
  if (project && !isLauncher && !(canSeeImports && isPreloaded()))
    loadDeclaredLibraries(attacher, project, script);
}

/** The key is stable, so that only one copy of reqsight in a process attaches, of any release. */
export function register(): void {
  globalValue(stableKey('register'), () => {
    const script = mainScript();
    const role = processRole(script);
    if (role !== 'tool') attachAll(script, role === 'launcher');
    return true;
  });
}
