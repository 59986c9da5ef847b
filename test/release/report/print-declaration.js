// Prints a declaration in one layout, whatever the layout and member order of its source.

/** The field in which each kind of node names another declaration. */
const REFERENCE_FIELDS = {
  TSTypeReference: 'typeName',
  TSTypeQuery: 'exprName',
  TSQualifiedName: 'left',
  TSInterfaceHeritage: 'expression',
  TSClassImplements: 'expression',
  ClassDeclaration: 'superClass',
};
const MEMBER_FIELDS = { TSInterfaceBody: 'body', TSTypeLiteral: 'members', ClassBody: 'body' };

function childrenOf(node) {
  const children = Object.values(node)
    .flat()
    .filter((value) => value?.type);
  return children.sort((a, b) => a.start - b.start || b.end - a.end);
}

function typeParametersIn(node) {
  if (node.type === 'TSTypeParameter') return [node.name.name];
  return childrenOf(node).flatMap(typeParametersIn);
}

const oneLine = (text) => text.replace(/(?<=[(<[])\s+|\s+(?=[)>\],;])/g, '').replace(/\s+/g, ' ');

/**
 * Prints `root`, a node of `text`, as `name`. `rename(reference, member)` gives the name to print
 * for a reference, where `member` says which part of the declaration holds it.
 */
export function printDeclaration(root, text, name, rename) {
  const { id } = root.declarations?.[0] ?? root;
  const typeParameters = typeParametersIn(root);
  const keyOf = ({ key }) => (key ? text.slice(key.start, key.end) : '');

  function printMembers(members) {
    const lines = members
      .filter(({ accessibility }) => accessibility !== 'private')
      // The sort is stable, so overloads keep their order, which decides between them.
      .sort((a, b) => Number(keyOf(a) > keyOf(b)) - Number(keyOf(a) < keyOf(b)))
      .map((member) => `\n${print(member, keyOf(member))}`.replaceAll('\n', '\n  '));
    return `{${lines.join('')}\n}`;
  }

  function print(node, member) {
    if (node.type in MEMBER_FIELDS) return printMembers(node[MEMBER_FIELDS[node.type]]);
    if (node.type === 'Literal') return node.raw;
    const part = node.type === 'TSInterfaceHeritage' ? 'base' : member;
    let printed = '';
    let position = node.start;
    if (node === id) {
      printed = name;
      position += id.name.length;
    }
    for (const child of childrenOf(node)) {
      // A shorthand property holds the same text as its key and as its value.
      if (child.start < position) continue;
      const isReference =
        child === node[REFERENCE_FIELDS[node.type]] &&
        child.type === 'Identifier' &&
        !typeParameters.includes(child.name);
      printed += oneLine(text.slice(position, child.start));
      printed += isReference ? rename(child.name, part) : print(child, part);
      position = child.end;
    }
    return printed + oneLine(text.slice(position, node.end));
  }

  // The bundler adds a suffix such as $1 where two names in one chunk clash.
  return print(root, 'type').replace(/^declare |(?<=\w)\$\d+\b/g, '');
}
