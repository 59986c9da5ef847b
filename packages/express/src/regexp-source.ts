// Express 4 keeps only the RegExp that it compiled a mount path to. This reads the path back.

const MOUNT_ENDING = /(?:\\\/\?)?(?:\(\?=\\\/\|\$\))$/;
/** `(?:\/(…))`, or `(?:\.(…))` for `.:format`. Before Express 4.20 the slash stood outside. */
const PARAMETER = /^\(\?:((?:\\[./])*)\((?!\?)/;
/** An escape, a character class or one character. */
const TOKEN = /\\.|\[(?:\\.|[^\\\]])*\]|./gs;

/** Splits a pattern into tokens, of which a whole group is one. */
function topLevelParts(source: string): string[] {
  const parts: string[] = [];
  let depth = 0;
  for (const [token] of source.matchAll(TOKEN)) {
    parts.push(depth === 0 ? token : parts.pop() + token);
    if (token === '(') depth++;
    else if (token === ')') depth--;
  }
  return parts;
}

/**
 * Splits a pattern at each top-level `|`. Express 4 compiles an array of paths to one such pattern,
 * which before 4.20 is also wrapped in a group.
 */
export function splitAlternatives(source: string): string[] {
  const parts = topLevelParts(source);
  if (parts.length === 1 && source.startsWith('(?:')) return splitAlternatives(source.slice(3, -1));
  const alternatives = [''];
  for (const part of parts) {
    alternatives.push(part === '|' ? '' : alternatives.pop() + part);
  }
  return alternatives;
}

/** The path that `source` was compiled from. Takes the names it uses off the front of `names`. */
export function decompileMount(source: string, names: string[]): string {
  if (!source.startsWith('^') || !MOUNT_ENDING.test(source)) {
    names.splice(0, source.match(/\(\?<\w+>/g)?.length ?? 0);
    return `/${source}/`;
  }
  const parts = topLevelParts(source.slice(1).replace(MOUNT_ENDING, '')).map((part) => {
    const lead = PARAMETER.exec(part)?.[1];
    if (lead !== undefined && names.length > 0) return `${lead}:${names.shift()}`;
    return part === '(.*)' ? '*' : part.replace(/^\(\?:/, '(');
  });
  return parts.join('').replace(/\\([./])/g, '$1');
}
