import { type ExceptionDetail, hasSourceLines, type StackFrame } from '@reqsight/telemetry';
import { optional, quote } from './json.ts';

const MAX_LINE = 999_999;

function encodeFrame(frame: StackFrame, level: number, isForViewer: boolean): string {
  const { method, fileName, line, column, isLibrary, source } = frame;
  // A minified bundle can have more lines than the schema allows.
  const lineNumber = line !== undefined && line <= MAX_LINE ? line : 0;
  const file = optional(',"fileName":', fileName, 1024);
  // The schema has no field for the column, which a minified bundle needs, so it goes in this text.
  const place = [fileName, line, column].filter((part) => part !== undefined).join(':');
  const assembly = quote(`at ${method} (${place})`, 1024);
  const added = isForViewer
    ? `,${JSON.stringify({ isLibrary: !!isLibrary, source }).slice(1, -1)}`
    : '';
  return `{"level":${level},"method":${quote(method, 1024)},"assembly":${assembly}${file},"line":${lineNumber}${added}}`;
}

/** Drops frames from the middle, because the two ends show what failed and what was being done. */
function fitFrames(frames: readonly StackFrame[], budget: number): string[] {
  // Only the viewer is given source lines, and only it reads the fields that the schema lacks.
  const isForViewer = hasSourceLines(frames);
  const head: string[] = [];
  const tail: string[] = [];
  for (let taken = 0, size = 0; taken < frames.length; taken++) {
    const isHead = taken % 2 === 0;
    const level = isHead ? head.length : frames.length - 1 - tail.length;
    const encoded = encodeFrame(frames[level] as StackFrame, level, isForViewer);
    size += encoded.length + 1;
    if (size > budget) break;
    (isHead ? head : tail).push(encoded);
  }
  return head.concat(tail.reverse());
}

/** `maxLength` bounds each message, and the frames of the whole chain together. */
export function encodeExceptions(chain: readonly ExceptionDetail[], maxLength: number): string {
  const details = chain.map(({ typeName, message, frames, outerIndex }, index) => {
    const kept = fitFrames(frames, maxLength / chain.length);
    return (
      `{"id":${index + 1},"outerId":${outerIndex === undefined ? 0 : outerIndex + 1}` +
      `,"typeName":${quote(typeName, 1024)},"message":${quote(message, maxLength)}` +
      `,"hasFullStack":${kept.length > 0 && kept.length === frames.length}` +
      `,"parsedStack":[${kept.join(',')}]}`
    );
  });
  return `[${details.join(',')}]`;
}
