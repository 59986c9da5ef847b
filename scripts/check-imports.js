// Usage: node scripts/check-imports.js [repository folder]
import { readFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { parseSync, Visitor } from 'rolldown/utils';
import { ROOT, readManifest, sourceFiles, workspaceNames } from './paths.js';

/** A package imports only from the rows above its own. */
const ROWS = [
  ['correlation'],
  ['telemetry'],
  ['findings'],
  ['delivery'],
  ['http'],
  ['azure', 'otlp', 'prometheus', 'console'],
  ['sdk'],
  [
    'express',
    'koa',
    'node-http',
    'hono',
    'azure-functions',
    'graphql',
    'loggers',
    'pino',
    'drivers',
    'otel',
    'testing',
    'metrics-handler',
  ],
  ['fastify'],
  ['nestjs'],
  ['register'],
  ['viewer'],
  ['cli'],
];

const rowOf = (name) => ROWS.findIndex((row) => row.includes(name));

function importsOf(file) {
  const specifiers = [];
  const note = ({ source }) => {
    if (typeof source?.value === 'string') specifiers.push(source.value);
  };
  new Visitor({
    ImportDeclaration: note,
    ImportExpression: note,
    ExportAllDeclaration: note,
    ExportNamedDeclaration: note,
    TSImportType: note,
  }).visit(parseSync(file, readFileSync(file, 'utf8')).program);
  return specifiers;
}

function faultOf(specifier, file, { name, folder, declared }) {
  if (specifier.startsWith('.')) {
    const isInside = resolve(dirname(file), specifier).startsWith(folder + sep);
    return isInside ? undefined : 'leaves its package; import that package by name';
  }
  const [scope, target, ...deepPath] = specifier.split('/');
  if (scope === 'reqsight') return 'is the built package; import a workspace';
  if (scope !== '@reqsight') return undefined;
  if (deepPath.length > 0) return `goes around the entry point; import @reqsight/${target}`;
  if (rowOf(target) === -1 || rowOf(target) >= rowOf(name)) return `is not in a row above ${name}`;
  if (!(specifier in declared)) return `is missing from packages/${name}/package.json`;
  return undefined;
}

/** The first circle of imports among these files, as a list that ends where it starts. */
function findCircle(importsByFile) {
  const cleared = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) return [...path.slice(path.indexOf(file)), file];
    if (cleared.has(file)) return undefined;
    for (const specifier of importsByFile.get(file) ?? []) {
      const circle =
        specifier.startsWith('.') && visit(resolve(dirname(file), specifier), [...path, file]);
      if (circle) return circle;
    }
    cleared.add(file);
  };
  return [...importsByFile.keys()].reduce((circle, file) => circle ?? visit(file, []), undefined);
}

function faultsOf(root, name) {
  if (rowOf(name) === -1) return [`packages/${name} has no row in scripts/check-imports.js`];
  const folder = join(root, 'packages', name);
  const workspace = { name, folder, declared: readManifest(folder).dependencies ?? {} };
  const files = sourceFiles(join(folder, 'src')).filter((file) => /\.[cm]?[jt]sx?$/.test(file));
  const importsByFile = new Map(files.map((file) => [file, importsOf(file)]));
  const circle = findCircle(importsByFile)?.map((file) => relative(root, file));
  const faults = circle
    ? [`These files import each other in a circle: ${circle.join(' -> ')}`]
    : [];
  return faults.concat(
    files.flatMap((file) =>
      importsByFile.get(file).flatMap((specifier) => {
        const fault = faultOf(specifier, file, workspace);
        return fault ? `${relative(root, file)}: '${specifier}' ${fault}` : [];
      }),
    ),
  );
}

const root = resolve(process.argv[2] ?? ROOT);
const faults = workspaceNames(root).flatMap((name) => faultsOf(root, name));
for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
