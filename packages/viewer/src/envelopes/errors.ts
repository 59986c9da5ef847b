// Reads the exceptions of an envelope.
import type { ChainedError, StackFrame } from '../api.ts';
import { type Fields, fieldsOf, listOfFields, numberOf, textOf } from './values.ts';

const LIBRARY_FILE = /^node:|^internal\/|(?:^|[\\/])node_modules[\\/]/;
const LIBRARY_METHOD = /^(?:System|Microsoft)\./;
const MAX_SOURCE_LINES = 21;

function sourceOf(value: unknown): StackFrame['source'] {
  const { firstLine, lines } = fieldsOf(value);
  if (typeof firstLine !== 'number' || !Array.isArray(lines)) return undefined;
  return { firstLine, lines: lines.slice(0, MAX_SOURCE_LINES).map((line) => textOf(line) ?? '') };
}

function frameOf(fields: Fields): StackFrame {
  const method = textOf(fields.method) ?? '<anonymous>';
  const fileName = textOf(fields.fileName);
  const isLibrary =
    fields.isLibrary === true || LIBRARY_FILE.test(fileName ?? '') || LIBRARY_METHOD.test(method);
  const line = numberOf(fields.line) || undefined;
  return { method, fileName, line, isLibrary, source: sourceOf(fields.source) };
}

/** Returns the thrown error first, and each cause after the error that it belongs to. */
export function errorsOf(data: Fields): ChainedError[] {
  const chain: ChainedError[] = [];
  const byId = new Map<unknown, ChainedError>();
  const causes = new Map<ChainedError | undefined, ChainedError[]>();
  for (const details of listOfFields(data.exceptions)) {
    const outer = details.outerId == null ? undefined : byId.get(details.outerId);
    const frames = listOfFields(details.parsedStack)
      .sort((a, b) => (numberOf(a.level) ?? 0) - (numberOf(b.level) ?? 0))
      .map(frameOf);
    const error: ChainedError = {
      typeName: textOf(details.typeName) ?? 'Error',
      message: textOf(details.message) ?? '',
      depth: outer ? outer.depth + 1 : 0,
      frames,
      stack: frames.length === 0 ? textOf(details.stack) : undefined,
    };
    byId.set(details.id, error);
    causes.set(error, []);
    (causes.get(outer) ?? chain).push(error);
  }
  const ordered: ChainedError[] = [];
  const waiting = chain.reverse();
  for (let error = waiting.pop(); error; error = waiting.pop()) {
    ordered.push(error);
    for (const cause of causes.get(error)?.reverse() ?? []) waiting.push(cause);
  }
  return ordered;
}

const maskId = (word: string): string => (/\d/.test(word) ? '#' : word);

/**
 * Returns a grouping key: the error's type and the app's top frame or, with no frames, its message.
 */
export function problemOf({ typeName, message, frames }: ChainedError): string {
  const frame = frames.find(({ isLibrary, fileName }) => !isLibrary && fileName) ?? frames[0];
  if (!frame) return `${typeName}: ${message.replace(/[\w-]+/g, maskId)}`;
  const file = frame.fileName?.split(/[\\/]/).at(-1);
  const place = file ? ` (${file}${frame.line ? `:${frame.line}` : ''})` : '';
  return `${typeName} at ${frame.method}${place}`;
}
