// A map does not say which function a position is in. It does give the original name at the place
// where a renamed function or class is declared, so that place is looked for in the generated code.
import type { Position } from './mappings.ts';
import type { SourceMap } from './source-map.ts';
import type { TextLines } from './text-lines.ts';

const SEARCH_LENGTH = 32_768;
const MAX_CANDIDATES = 8;
/** The function or class in `async t`, `new t`, `t.find` and `Timeout.t [as _onTimeout]`. */
const METHOD = /^((?:async |new )*)([\w$]{1,100})(?:\.([\w$]{1,100}))?( \[as .*)?$/;

function declarationsOf(name: string): RegExp {
  const word = `(?<![\\w$.])${name.replaceAll('$', '\\$')}(?![\\w$])`;
  const value = String.raw`(?:async|function|class)\b|(?:\([^()]{0,200}\)|[\w$]{1,100}) ?=>`;
  return new RegExp(`(?<=(?:function ?\\*?|class) ?)${word}|${word}(?= ?= ?(?:${value}))`, 'g');
}

/** Returns `method` with the names that it has in `fileName`, the source of `position`. */
export function originalMethod(
  method: string,
  position: Position,
  { lines, map, fileName }: { lines: TextLines; map: SourceMap; fileName: string },
): string {
  const [, prefix, first, second, alias = ''] = METHOD.exec(method) ?? [];
  const lineStart = lines.offsetOf(position.line);
  if (first === undefined || lineStart === undefined) return method;
  const end = lineStart + position.column;
  const start = Math.max(0, end - SEARCH_LENGTH);
  const before = lines.text.slice(start, end);
  const original = (name: string): string => {
    const nearest = [...before.matchAll(declarationsOf(name))].slice(-MAX_CANDIDATES).reverse();
    for (const { index } of nearest) {
      const found = map.find(lines.positionOf(start + index, position.line));
      if (found?.fileName === fileName) return found.name ?? name;
    }
    return name;
  };
  return `${prefix}${original(first)}${second ? `.${original(second)}` : ''}${alias}`;
}
