// Reads V8's stack format: https://v8.dev/docs/stack-trace-api#appendix%3A-stack-trace-format
// The common parsers strip every parenthesis, which spoils a path such as `app/(shop)/page.js`.

import { copyText } from '../values/text.ts';
import type { StackFrame } from './items.ts';

const MAX_FRAMES = 200;
const MAX_LINE_LENGTH = 2048;
const POSITION = /:(\d{1,9})(?::(\d{1,9}))?$/;
const PATH_START = /^(?:[\\/]|[a-z]:[\\/]|[a-z][\w+.-]*:\/)/i;
/** Code from `eval()` has no file, so the location of the `eval()` call is used instead. */
const EVAL_ORIGIN = /^(?:eval at \S+ \()+/;
const RUNTIME_FILE = /^(?:node:|internal\/|ext:|bun:|wasm:|native$|<anonymous>$)/;
const PACKAGE_FILE = /(?:^|[\\/])node_modules[\\/]/;

export function isRuntimeFile(fileName: string): boolean {
  return RUNTIME_FILE.test(fileName);
}

export function isLibraryFile(fileName: string): boolean {
  return isRuntimeFile(fileName) || PACKAGE_FILE.test(fileName);
}

/** Takes `method (location)`, or a location alone. */
function parseFrame(text: string): StackFrame | undefined {
  const bare = text.replace(/^async /, '');
  const opening = text.endsWith(')') && !PATH_START.test(bare) ? text.indexOf(' (') : -1;
  let location = opening < 0 ? bare : text.slice(opening + 2, -1);
  const nesting = EVAL_ORIGIN.exec(location)?.[0];
  if (nesting) {
    const end = location.lastIndexOf('), ') + 1 - (nesting.split(' (').length - 1);
    location = location.slice(nesting.length, end);
  }
  const position = POSITION.exec(location);
  // Frames such as `Array.map (<anonymous>)` have no source location, so they are skipped.
  if (position === null) return undefined;
  const fileName = location.slice(0, position.index);
  return {
    method: opening < 0 ? '<anonymous>' : text.slice(0, opening),
    fileName,
    line: Number(position[1]),
    column: position[2] === undefined ? undefined : Number(position[2]),
    isLibrary: isLibraryFile(fileName),
  };
}

export function parseStack(stack: unknown, message: string): StackFrame[] {
  if (typeof stack !== 'string') return [];
  // A message may quote another error's stack, whose lines are not this error's frames.
  const messageAt = message.includes('\n') ? stack.indexOf(message) : -1;
  const lines = stack.slice(messageAt < 0 ? 0 : messageAt + message.length).split('\n', MAX_FRAMES);
  return lines.flatMap((line) => {
    const text = line.length <= MAX_LINE_LENGTH ? line.trim() : '';
    return (text.startsWith('at ') && parseFrame(copyText(text.slice(3)))) || [];
  });
}
