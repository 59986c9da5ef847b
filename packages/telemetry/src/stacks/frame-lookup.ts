import { resolve } from 'node:path';
import type { SourceLines, StackFrame } from '../items/items.ts';
import { createFrame, isLibraryFile, withoutOwnFrames } from '../items/stack.ts';
import type { Diagnostics } from '../runtime/diagnostics.ts';
import { startTimer, type Timer } from '../runtime/timers.ts';
import { truncate } from '../values/text.ts';
import { toPath } from './app-files.ts';
import { type CodeFile, readCodeFile } from './code-file.ts';
import { originalMethod } from './function-names.ts';
import { SizedCache } from './sized-cache.ts';
import { webpackPath } from './source-map.ts';
import type { Steps } from './steps.ts';
import { TextLines } from './text-lines.ts';

const MAX_FILES_SIZE = 128 * 2 ** 20;
const MAX_FRAMES_SIZE = 2 * 2 ** 20;
const MAX_NAME_LENGTH = 1024;
/** Limits the work for one stack, which a client may have made up. */
export const MAX_MAPPED_FRAMES = 50;
const KEEP_FILES_MS = 60_000;
/** Webpack's own code, and what it writes for a module that it leaves out of the bundle. */
const WEBPACK_RUNTIME = /^(?:webpack\/(?:bootstrap|runtime|startup)|external )/;

export interface LookupOptions {
  readonly sourceMaps: boolean;
  /** Whether the innermost frame of the app gets the lines around it. */
  readonly sourceLines: boolean;
  readonly diagnostics: Diagnostics;
}

type PlacedFrame = StackFrame & { fileName: string; line: number };

// Files are large, so they are let go after a minute. The frames found in them are small, and stay.
const files = new SizedCache<CodeFile>(MAX_FILES_SIZE);
const frames = new SizedCache<StackFrame>(MAX_FRAMES_SIZE);
let filesTimer: Timer | undefined;

function isMappedByNode(): boolean {
  return process.sourceMapsEnabled === true;
}

function* codeFile(path: string, { diagnostics }: LookupOptions): Steps<CodeFile> {
  const file = files.get(path) ?? (yield* readCodeFile(path, diagnostics));
  filesTimer?.close();
  filesTimer = startTimer(() => files.clear(), KEEP_FILES_MS);
  return files.set(path, file, file.size);
}

function* sourceLines(
  { fileName, line }: PlacedFrame,
  content: string | undefined,
  options: LookupOptions,
): Steps<SourceLines | undefined> {
  if (content) return new TextLines(content).around(line - 1);
  // Webpack's paths are relative to the project, which is usually the working folder.
  const path = toPath(fileName) ?? resolve(webpackPath(fileName) ?? fileName);
  return (yield* codeFile(path, options)).lines?.around(line - 1);
}

function* findOriginal(
  frame: PlacedFrame,
  options: LookupOptions,
): Steps<{ original: PlacedFrame; readContent?(): string | undefined } | undefined> {
  const path = toPath(frame.fileName);
  if (path === undefined) {
    // Unless Node.js has mapped it, a frame with a webpack URL is in an `eval()`, not in its source.
    return isMappedByNode() && webpackPath(frame.fileName) ? { original: frame } : undefined;
  }
  const { lines, map } = options.sourceMaps ? yield* codeFile(path, options) : ({} as CodeFile);
  const position = { line: frame.line - 1, column: Math.max(0, (frame.column ?? 1) - 1) };
  const found = map?.find(position);
  // A frame that Node.js has mapped names its source, which has no map unless it was built in place.
  const isMappedAlready = found?.fileName === path && isMappedByNode();
  if (!found || !lines || !map) return { original: frame };
  if (isMappedAlready) return { original: frame, readContent: found.readContent };
  const { fileName, readContent } = found;
  const method = originalMethod(frame.method, position, { lines, map, fileName });
  const original = {
    method: truncate(method, MAX_NAME_LENGTH),
    fileName: truncate(fileName, MAX_NAME_LENGTH),
    line: found.line + 1,
    column: found.column + 1,
    isLibrary: found.isIgnored || isLibraryFile(fileName) || WEBPACK_RUNTIME.test(fileName),
  };
  return { original, readContent };
}

function* lookUpFrame(frame: PlacedFrame, options: LookupOptions): Steps<StackFrame> {
  const { method, fileName, line, column } = frame;
  const key = [options.sourceMaps, options.sourceLines, line, column, fileName, method].join('\n');
  const known = frames.get(key);
  if (known) return known;
  const found = yield* findOriginal(frame, options);
  const result = { ...(found?.original ?? frame) };
  if (found && options.sourceLines && !result.isLibrary) {
    const source = yield* sourceLines(result, found.readContent?.(), options);
    if (source) result.source = source;
  }
  return frames.set(key, result, JSON.stringify(result).length);
}

function isAppFrame(frame: StackFrame): frame is PlacedFrame {
  const { fileName, line = 0 } = frame;
  return typeof fileName === 'string' && line > 0 && !(frame.isLibrary ?? isLibraryFile(fileName));
}

/** Returns the frames as they are in the app's sources. It does not change those that it is given. */
export function* lookUpFrames(
  stack: readonly StackFrame[],
  options: LookupOptions,
): Steps<StackFrame[]> {
  const found: StackFrame[] = [];
  let { sourceLines } = options;
  for (const frame of stack.slice(0, MAX_MAPPED_FRAMES)) {
    const isWanted = isAppFrame(frame);
    const result = isWanted ? yield* lookUpFrame(frame, { ...options, sourceLines }) : frame;
    if (isWanted && !result.isLibrary) sourceLines = false;
    found.push(isWanted ? createFrame(result, result.source) : createFrame(result));
  }
  // Inside a bundle, only the map tells which frames are ours.
  return withoutOwnFrames(found).concat(stack.slice(MAX_MAPPED_FRAMES));
}
