// Reads V8's stack format: https://v8.dev/docs/stack-trace-api#appendix%3A-stack-trace-format
// The common parsers strip every parenthesis, which spoils a path such as `app/(shop)/page.js`.

import { copyText } from '../values/text.ts';
import type { SourceLines, StackFrame } from './items.ts';

const MAX_FRAMES = 200;
const MAX_LINE_LENGTH = 2048;
const POSITION = /:(\d{1,9})(?::(\d{1,9}))?$/;
/** Code from `eval()` has no file, so the location of the `eval()` call is used instead. */
const EVAL_ORIGIN = /^(?:eval at \S+ \()+/;
const RUNTIME_FILE = /^(?:node:|internal\/|ext:|bun:|wasm:|native$|<anonymous>$)/;
const PACKAGE_FILE = /(?:^|[\\/])node_modules[\\/]/;
const OWN_FILE = /(?:^|[\\/])node_modules[\\/]reqsight[\\/]dist[\\/]/;
const LINKED_FOLDER = findOwnFolder();
/** `AsyncLocalStorage`, through which our wrappers call the app. */
const CONTEXT_FILE = /^node:(?:async_hooks|internal\/async_local_storage\/)/;

/** A linked copy of reqsight has no `node_modules` in its path. */
function findOwnFolder(): string | undefined {
  try {
    return /^file:\/\/(.+\/dist\/)chunks\/core\.c?js$/.exec(import.meta.url)?.[1];
  } catch {
    // The CommonJS build cannot tell its URL inside an ESM bundle.
    return undefined;
  }
}

function isOwnFile(fileName = ''): boolean {
  return OWN_FILE.test(fileName) || (!!LINKED_FOLDER && fileName.includes(LINKED_FOLDER));
}

export function isLibraryFile(fileName: string): boolean {
  return RUNTIME_FILE.test(fileName) || PACKAGE_FILE.test(fileName) || isOwnFile(fileName);
}

/**
 * Copies a frame. `isLibrary` and `source` are not enumerable, so that they stay out of whatever
 * serialises or compares items.
 */
export function createFrame(frame: StackFrame, source?: SourceLines): StackFrame {
  const { method, fileName, line, column, isLibrary = isLibraryFile(String(fileName)) } = frame;
  return Object.defineProperties(
    { method, fileName, line, column },
    { isLibrary: { value: isLibrary, writable: true }, source: { value: source, writable: true } },
  );
}

/** Removes the frames of our wrappers. Those at the top stay, because then the error is ours. */
export function withoutOwnFrames(frames: StackFrame[]): StackFrame[] {
  const isOwn = frames.map(({ fileName }) => isOwnFile(fileName));
  const top = isOwn.indexOf(false);
  return frames.filter(({ fileName = '' }, at) => {
    const isWrapper = isOwn[at] || (isOwn[at + 1] && CONTEXT_FILE.test(fileName));
    return top < 0 || at < top || !isWrapper;
  });
}

/** Takes `method (location)`, or a location alone. */
function parseFrame(text: string): StackFrame | undefined {
  const bare = text.replace(/^async /, '');
  const opening = text.endsWith(')') ? text.indexOf(' (') : -1;
  let location = opening < 0 ? bare : text.slice(opening + 2, -1);
  const nesting = EVAL_ORIGIN.exec(location)?.[0];
  if (nesting) {
    const end = location.lastIndexOf('), ') + 1 - (nesting.split(' (').length - 1);
    location = location.slice(nesting.length, end);
  }
  const position = POSITION.exec(location);
  // Frames such as `Array.map (<anonymous>)` have no source location, so they are skipped.
  if (position === null) return undefined;
  return createFrame({
    method: opening < 0 ? '<anonymous>' : text.slice(0, opening),
    fileName: location.slice(0, position.index),
    line: Number(position[1]),
    column: position[2] === undefined ? undefined : Number(position[2]),
  });
}

export function parseStack(stack: unknown, message: string): StackFrame[] {
  if (typeof stack !== 'string') return [];
  // A message may quote another error's stack, whose lines are not this error's frames.
  const messageAt = message.includes('\n') ? stack.indexOf(message) : -1;
  const lines = stack.slice(messageAt < 0 ? 0 : messageAt + message.length).split('\n', MAX_FRAMES);
  const frames = lines.flatMap((line) => {
    const text = line.length <= MAX_LINE_LENGTH ? line.trim() : '';
    return (text.startsWith('at ') && parseFrame(copyText(text.slice(3)))) || [];
  });
  return withoutOwnFrames(frames);
}
