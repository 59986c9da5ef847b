// The types of each entry. A type that no entry exports is named after its first use, as in
// `Client~base`, because its name in the source is not public.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { specifierOf } from '../../../scripts/entries.js';
import { readDeclarations } from './declarations.js';
import { printDeclaration } from './print-declaration.js';

function readEntries(folder) {
  return readdirSync(folder)
    .filter((name) => /\.d\.c?ts$/.test(name))
    .map((name) => [specifierOf(name.split('.')[0]), readDeclarations(join(folder, name))])
    .sort(([a], [b]) => (a < b ? -1 : 1));
}

/** `folder` holds one declaration file for each entry. */
export function reportTypes(folder) {
  const entries = readEntries(folder);
  // Each declaration is printed once, under the first entry and name that reach it.
  const homes = new Map();
  for (const [entry, file] of entries) {
    for (const name of file.exportedNames()) {
      if (!homes.has(file.exported(name))) homes.set(file.exported(name), { entry, name });
    }
  }

  function nameOf(declaration, fromEntry) {
    if (declaration.external) return declaration.external;
    const { entry, name } = homes.get(declaration);
    return entry === fromEntry ? name : `import('${entry}').${name}`;
  }

  function unusedName(wanted, entry) {
    const taken = [...homes.values()].filter((home) => home.entry === entry);
    let name = wanted;
    for (let n = 2; taken.some((home) => home.name === name); n++) name = `${wanted}${n}`;
    return name;
  }

  /** The declaration, followed by the unexported ones that it is the first to reach. */
  function print(declaration, prefix) {
    const { file, nodes } = declaration;
    const { entry, name } = homes.get(declaration);
    const reached = [];
    const rename = (reference, member) => {
      const target = file.local(reference);
      if (!target) return reference;
      if (!target.external && !homes.has(target)) {
        homes.set(target, { entry, name: unusedName(`${name}~${member}`, entry) });
        reached.push(target);
      }
      return nameOf(target, entry);
    };
    const own = nodes.map((node) => prefix + printDeclaration(node, file.text, name, rename));
    return [...own, ...reached.flatMap((target) => print(target, ''))];
  }

  const sections = entries.map(([entry, file]) => {
    const printed = file.exportedNames().flatMap((name) => {
      const declaration = file.exported(name);
      const home = nameOf(declaration, entry);
      return home === name ? print(declaration, 'export ') : `export ${name} = ${home};`;
    });
    return [`== ${entry}`, ...printed].join('\n\n');
  });
  return sections.join('\n\n');
}
