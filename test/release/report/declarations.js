// Reads built declaration files, and follows a name through their imports and exports.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseSync } from 'rolldown/utils';

const files = new Map();

function withoutComments(path) {
  const text = readFileSync(path, 'utf8');
  const remove = (rest, { start, end }) => rest.slice(0, start) + rest.slice(end);
  return parseSync(path, text).comments.reduceRight(remove, text);
}

function imported(path, source, name) {
  if (!source.startsWith('.')) return { external: `import('${source}').${name}` };
  return readDeclarations(join(dirname(path), source.replace(/\.(c?)js$/, '.d.$1ts'))).exported(
    name,
  );
}

/**
 * `local(name)` and `exported(name)` give `{ file, nodes }`, with one node for each overload, or
 * `{ external }` for another package's type. A global gives `undefined`.
 */
export function readDeclarations(path) {
  if (files.has(path)) return files.get(path);
  const text = withoutComments(path);
  const locals = new Map();
  const imports = new Map();
  const exports = new Map();
  const file = {
    text,
    exportedNames: () => [...exports.keys()].sort(),
    exported: (name) => exports.get(name)(),
    local: (name) => locals.get(name) ?? imports.get(name)?.(),
  };

  for (const statement of parseSync(path, text).program.body) {
    const source = statement.source?.value;
    if (statement.type === 'ImportDeclaration') {
      for (const { type, local, imported: original } of statement.specifiers) {
        const name = original?.name ?? (type === 'ImportDefaultSpecifier' ? 'default' : '*');
        imports.set(local.name, () => imported(path, source, name));
      }
    } else if (statement.type === 'ExportNamedDeclaration' && !statement.declaration) {
      for (const { local, exported } of statement.specifiers) {
        const find = () => (source ? imported(path, source, local.name) : file.local(local.name));
        exports.set(exported.name, find);
      }
    } else {
      const node = statement.declaration ?? statement;
      const { name } = (node.declarations?.[0] ?? node).id;
      if (!locals.has(name)) locals.set(name, { file, nodes: [] });
      locals.get(name).nodes.push(node);
      if (statement.declaration) exports.set(name, () => locals.get(name));
    }
  }
  files.set(path, file);
  return file;
}
