import {
  canSeeImports,
  declares,
  describeUnknownNames,
  findPackage,
  findProject,
  INTEGRATIONS,
  type Project,
  whyUntracked,
} from '@reqsight/register';
import { type Integration, resolveDisabledIntegrations } from '@reqsight/sdk';
import { findEntriesInUse } from './entries-in-use.ts';
import { tryLibrary } from './library-trials.ts';
import type { Report } from './report.ts';

type Finding = [level: 'pass' | 'note' | 'fail', text: string];

interface Setup extends Project {
  readonly entries: ReadonlySet<string>;
  readonly disabled: ReadonlySet<string>;
}

const REGISTER = 'reqsight/register';
const SQL_DRIVERS = ['pg', 'mysql2', 'tedious'];

/** Libraries that are tracked through one of the libraries beneath them. */
const BENEATH: Record<string, readonly string[]> = {
  '@koa/router': ['koa'],
  sequelize: SQL_DRIVERS,
  typeorm: SQL_DRIVERS,
  knex: SQL_DRIVERS,
  kysely: SQL_DRIVERS,
  'drizzle-orm': SQL_DRIVERS,
  '@prisma/adapter-pg': ['pg'],
};

function judge(integration: Integration, setup: Setup): Finding | undefined {
  const { name, setup: line } = integration;
  const found = findPackage(setup.folder, integration.package ?? name);
  if (found === undefined) return undefined;
  const entry = /reqsight\/[\w-]+/.exec(line)?.[0] ?? '';
  const reason = whyUntracked(integration, found);
  const isDeclared = declares(setup, name);
  if (setup.entries.has(entry) && reason === undefined) return ['pass', `is tracked by ${entry}.`];
  if (!setup.entries.has(REGISTER)) {
    if (reason) return ['note', `is not tracked: ${reason}`];
    if (!isDeclared) return ['pass', 'can be tracked.'];
    const fix = `Start the app with --import ${REGISTER}, or add: ${line}`;
    return ['note', `is not tracked: no file here names ${REGISTER} or ${entry}. ${fix}`];
  }
  if (setup.disabled.has(name))
    return ['note', 'is not tracked: REQSIGHT_DISABLED_INTEGRATIONS names it.'];
  const isSupported = (integration.commonjs ?? integration.esm) !== undefined;
  if (reason) return [isDeclared && isSupported ? 'fail' : 'note', `is not tracked: ${reason}`];
  if (integration.esm && !isDeclared && !canSeeImports) {
    const fix = `Add it to the dependencies in package.json, or add: ${line}`;
    return ['note', `is not tracked when imported, which this Node.js does not show. ${fix}`];
  }
  return ['pass', `is tracked by ${REGISTER}.`];
}

/** Leaves out built-in modules, and a patch in one package that only serves another's integration. */
function isListed({ name, package: patched }: Integration): boolean {
  const hasOwn = INTEGRATIONS.some((other) => other.name === name && other.package === undefined);
  return !name.startsWith('node:') && !(patched && hasOwn);
}

function judgeAll(setup: Setup): Map<string, Finding> {
  const findings = new Map<string, Finding>();
  for (const integration of INTEGRATIONS) {
    const finding = isListed(integration) ? judge(integration, setup) : undefined;
    if (finding) findings.set(integration.name, finding);
  }
  for (const [name, beneath] of Object.entries(BENEATH)) {
    if (!findPackage(setup.folder, name)) continue;
    const through = beneath.filter((other) => findings.get(other)?.[0] === 'pass');
    findings.set(
      name,
      through.length > 0
        ? ['pass', `is covered by the tracking of ${through.join(' and ')}.`]
        : ['note', `is not tracked: it needs ${beneath.join(' or ')} to be installed and tracked.`],
    );
  }
  return findings;
}

function labelOf(name: string, folder: string): string {
  const integration = INTEGRATIONS.find((each) => each.name === name && isListed(each));
  const found = findPackage(folder, integration?.package ?? name);
  return found ? `${name} ${found.version}` : name;
}

/** Lists the project's libraries, and tries our integration on those that can be tried alone. */
export async function checkLibraries(report: Report): Promise<void> {
  const project = findProject(process.cwd()) ?? { folder: process.cwd(), manifest: {} };
  const disabled = resolveDisabledIntegrations({});
  const findings = judgeAll({ ...project, disabled, entries: findEntriesInUse(project.folder) });
  const unknownNames = describeUnknownNames(disabled);
  if (findings.size > 0 || unknownNames) report.heading('Libraries');
  for (const [name, [level, text]] of findings) {
    const label = labelOf(name, project.folder);
    const faults = level === 'pass' ? await tryLibrary(name) : [];
    for (const fault of faults) report.fail(`${label}: ${fault}`);
    if (faults.length === 0) report[level](`${label} ${text}`);
  }
  if (unknownNames) report.fail(unknownNames);
}
