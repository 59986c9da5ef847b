import { dirname, resolve } from 'node:path';
import { unescape as unescapeUrl } from 'node:querystring';
import type { Diagnostics } from '../runtime/diagnostics.ts';
import { toText } from '../values/values.ts';
import { CODE_FILE, MAP_FILE, readAppFile, toPath } from './app-files.ts';
import { SourceMap } from './source-map.ts';
import type { Steps } from './steps.ts';
import { TextLines } from './text-lines.ts';

const MAP_COMMENT = 'sourceMappingURL=';
const COMMENT_START = /^\/[/*][#@] $/;
const LINE_OF_CODE = /[\r\n][ \t]*[^\s/]/;

/** A file that the app runs, and its map. Neither is set if it cannot be read. */
export interface CodeFile {
  readonly lines?: TextLines;
  readonly map?: SourceMap;
  /** How many bytes they were read from. */
  readonly size: number;
}

/** A comment that has code after it belongs to a file that was bundled into this one. */
function findMapUrl(code: string): string | undefined {
  const at = code.lastIndexOf(MAP_COMMENT);
  if (at < 4 || !COMMENT_START.test(code.slice(at - 4, at))) return undefined;
  const rest = code.slice(at + MAP_COMMENT.length);
  if (LINE_OF_CODE.test(rest)) return undefined;
  const [line = ''] = rest.split(/[\r\n]/, 1);
  return line.trim().replace(/\*\/$/, '').trim();
}

function* readMap(code: string, path: string): Steps<{ bytes: Buffer; path: string } | undefined> {
  const url = findMapUrl(code);
  if (url?.startsWith('data:')) {
    const comma = url.indexOf(',');
    const data = url.slice(comma + 1);
    const isBase64 = url.slice(0, comma).endsWith(';base64');
    return { bytes: isBase64 ? Buffer.from(data, 'base64') : Buffer.from(unescapeUrl(data)), path };
  }
  const named =
    url && (toPath(url) ?? resolve(dirname(path), unescapeUrl(url.replace(/\?.*/, ''))));
  // Bundlers can write a map beside the file with no comment. A map is never downloaded.
  for (const candidate of new Set([named, `${path}.map`])) {
    const bytes = candidate && (yield* readAppFile(candidate, MAP_FILE));
    if (candidate && bytes) return { bytes, path: candidate };
  }
  return undefined;
}

export function* readCodeFile(path: string, diagnostics: Diagnostics): Steps<CodeFile> {
  let file: CodeFile = { size: 0 };
  try {
    const code = yield* readAppFile(path, CODE_FILE);
    if (code === undefined) return file;
    const lines = yield* TextLines.read(code);
    file = { lines, size: code.length };
    const found = yield* readMap(lines.text, path);
    if (found === undefined) return file;
    const map = yield* SourceMap.parse(found.bytes, found.path);
    return { ...file, map, size: code.length + found.bytes.length };
  } catch (error) {
    diagnostics.warn(
      'source-map',
      `Stack frames in ${path} are not mapped, because it or its source map cannot be read: ` +
        `${toText(Object(error).message)}. Build it again, or set stackTraces.sourceMaps to false.`,
    );
    return file;
  }
}
