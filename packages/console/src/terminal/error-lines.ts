import { isAbsolute, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { ExceptionDetail, ExceptionItem, StackFrame } from '@reqsight/telemetry';
import type { Line, Screen } from './screen.ts';
import { widthOf, wrap } from './text.ts';

const MAX_MESSAGE_LINES = 6;
const MAX_FRAMES = 5;
const MAX_CAUSE_FRAMES = 2;
const MAX_CAUSES = 4;
/** The number of source lines on each side of the failing one. */
const SOURCE_CONTEXT = 2;
const MAX_FAILING_LINES = 3;
const AT = '  at ';

/** A path that an editor's terminal can open: relative if it is under the working directory. */
function shortPath(fileName: string): string {
  try {
    const path = fileName.startsWith('file:') ? fileURLToPath(fileName) : fileName;
    const inside = isAbsolute(path) ? relative(process.cwd(), path) : path;
    return inside.startsWith('..') ? path : inside;
  } catch {
    return fileName;
  }
}

/** A place in the code. If it is too wide, it loses its outer folders, and so keeps its line number. */
export function locationLine(frame: Partial<StackFrame>, screen: Screen, width: number): Line {
  const { fileName = '', line, column, method = '', isLibrary } = frame;
  const parts = [shortPath(fileName), line, column]
    .filter(Boolean)
    .join(':')
    .split(/(?=[\\/])/);
  let place = parts.join('');
  while (parts.length > 1 && AT.length + widthOf(place) > width) {
    parts.shift();
    place = screen.glyphs.more + parts.join('');
  }
  const hasRoom = AT.length + widthOf(place) + 5 < width;
  const name = method && hasRoom && !method.endsWith('<anonymous>') ? `  ${method}` : '';
  return {
    left: [
      [AT, 'dim'],
      [place, isLibrary ? 'dim' : 'cyan'],
      [name, 'dim'],
    ],
  };
}

function sourceLines({ source, line }: StackFrame, screen: Screen, width: number): Line[] {
  if (source === undefined || line === undefined) return [];
  const { pointer } = screen.glyphs;
  const shown = source.lines
    .map((text, index) => ({
      number: source.firstLine + index,
      text: text.replaceAll('\t', '  ').trimEnd(),
    }))
    .filter(({ number }) => Math.abs(number - line) <= SOURCE_CONTEXT);
  const indent = Math.min(...shown.map(({ text }) => (text ? text.search(/\S/) : Infinity)));
  const digits = String(line + SOURCE_CONTEXT).length;
  return shown.flatMap(({ number, text }): Line[] => {
    const label = `  ${number === line ? pointer : ' '} ${String(number).padStart(digits)}  `;
    const code = text.slice(indent);
    if (number !== line) return [{ left: [[(label + code).trimEnd(), 'dim']] }];
    // The fault may be at the end of the failing line, so that one is wrapped and not cut.
    const [first = '', ...rest] = wrap(code, Math.max(1, width - label.length), MAX_FAILING_LINES);
    return [
      { left: [[label, 'red'], [first]] },
      ...rest.map((more): Line => ({ left: [[' '.repeat(label.length) + more]] })),
    ];
  });
}

function frameLines(
  frames: readonly StackFrame[],
  isCause: boolean,
  screen: Screen,
  width: number,
): Line[] {
  const own = frames.filter(({ isLibrary }) => !isLibrary);
  // An error with no frame of the app still needs a place to start looking.
  const shown = own.length > 0 ? own : frames.slice(0, isCause ? 0 : 2);
  return shown
    .slice(0, isCause ? MAX_CAUSE_FRAMES : MAX_FRAMES)
    .flatMap((frame): Line[] => [
      locationLine(frame, screen, width),
      ...(isCause ? [] : sourceLines(frame, screen, width)),
    ]);
}

export function describeError({ typeName, message }: ExceptionDetail): string {
  return message === typeName ? typeName : `${typeName}: ${message}`;
}

/** An error and its causes, each with the app's own frames. `width` is the room for text. */
export function errorLines(item: ExceptionItem, screen: Screen, width: number): Line[] {
  const lines = item.exceptions.slice(0, 1 + MAX_CAUSES).flatMap((detail, index): Line[] => {
    const text = `${index > 0 ? 'Caused by ' : ''}${describeError(detail)}`;
    return [
      ...wrap(text, width, MAX_MESSAGE_LINES).map((line): Line => ({ left: [[line, 'red']] })),
      ...frameLines(detail.frames, index > 0, screen, width),
    ];
  });
  const left = item.exceptions.length - 1 - MAX_CAUSES;
  if (left > 0) lines.push({ left: [[`${screen.glyphs.more} and ${left} more`, 'dim']] });
  return lines;
}
