// Reads source maps, plain and indexed: https://tc39.es/ecma426/
import { posix } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isRecord } from '../values/option-checks.ts';
import { toPath } from './app-files.ts';
import { LazyJson } from './lazy-json.ts';
import { isAfter, Mappings, type Position } from './mappings.ts';
import type { Steps } from './steps.ts';

/** Servers may put this line before a map, so that no page can run it as a script. */
const GUARD = ")]}'";
const WEBPACK_URL = /^webpack:\/\/(?:@[^/]+\/)?[^/]*\/(.+)$/;

export interface OriginalPosition extends Position {
  readonly fileName: string;
  readonly name: string | undefined;
  /** Whether the map's ignore list names the file, which marks it as a library's. */
  readonly isIgnored: boolean;
  /** Returns the text of the source, if the map holds it. */
  readContent(): string | undefined;
}

interface Section extends Position {
  readonly map: Record<string, unknown>;
  readonly mappings: Mappings;
}

/** Returns the path in a `webpack://name/./src/a.ts`, which is relative to the project's folder. */
export function webpackPath(url: string): string | undefined {
  const path = WEBPACK_URL.exec(url)?.[1];
  return path && posix.normalize(path);
}

function* addSections(
  json: LazyJson,
  map: unknown,
  start: Position,
  sections: Section[],
): Steps<void> {
  const mappings = isRecord(map) ? json.text(map.mappings) : undefined;
  if (isRecord(map) && Array.isArray(map.sections)) {
    for (const section of map.sections) {
      const { line, column } = Object(section?.offset);
      if (!(line >= 0 && column >= 0)) throw new TypeError('a section has no offset');
      const offset = { line: start.line + line, column: column + (line ? 0 : start.column) };
      yield* addSections(json, section.map, offset, sections);
    }
  } else if (isRecord(map) && mappings !== undefined && Array.isArray(map.sources)) {
    sections.push({ ...start, map, mappings: yield* Mappings.index(mappings) });
  } else throw new TypeError('it lacks "mappings" or "sources"');
}

export class SourceMap {
  private constructor(
    private readonly json: LazyJson,
    private readonly sections: readonly Section[],
    private readonly path: string,
  ) {}

  /** Sources are relative to `path`, the file that holds the map. Throws if it is not a map. */
  static *parse(bytes: Buffer, path: string): Steps<SourceMap> {
    const isGuarded = bytes.toString('latin1', 0, GUARD.length) === GUARD;
    const json = yield* LazyJson.parse(bytes.subarray(isGuarded ? bytes.indexOf('\n') + 1 : 0));
    const sections: Section[] = [];
    yield* addSections(json, json.root, { line: 0, column: 0 }, sections);
    return new SourceMap(json, sections, path);
  }

  find(wanted: Position): OriginalPosition | undefined {
    const section = this.sections.findLast((start) => !isAfter(start, wanted));
    if (section === undefined) return undefined;
    const { map, mappings } = section;
    const line = wanted.line - section.line;
    const found = mappings.find({ line, column: wanted.column - (line ? 0 : section.column) });
    const source = this.textAt(map.sources, found?.source);
    if (!found || !source || found.line < 0 || found.column < 0) return undefined;
    const ignored = map.ignoreList ?? map.x_google_ignoreList;
    return {
      fileName: this.resolve(source, this.json.text(map.sourceRoot)),
      line: found.line,
      column: found.column,
      name: this.textAt(map.names, found.name),
      isIgnored: Array.isArray(ignored) && ignored.includes(found.source),
      readContent: () => this.textAt(map.sourcesContent, found.source),
    };
  }

  private textAt(list: unknown, index: number | undefined): string | undefined {
    return Array.isArray(list) && index !== undefined ? this.json.text(list[index]) : undefined;
  }

  private resolve(source: string, root = ''): string {
    const hasRoot = root !== '' && !URL.canParse(source);
    const url = hasRoot ? `${root}${root.endsWith('/') ? '' : '/'}${source}` : source;
    const known = webpackPath(url) ?? toPath(url);
    if (known !== undefined || URL.canParse(url)) return known ?? url;
    // esbuild escapes a path as a URL, but tsc and Rollup leave `#`, `?` and `%` as they are.
    const escaped = url.replace(/[#?]|%(?![\da-f]{2})/gi, encodeURIComponent);
    return toPath(new URL(escaped, pathToFileURL(this.path)).href) ?? url;
  }
}
