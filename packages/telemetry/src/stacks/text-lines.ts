import { StringDecoder } from 'node:string_decoder';
import type { SourceLines } from '../items/items.ts';
import { copyText, truncate } from '../values/text.ts';
import type { Position } from './mappings.ts';
import { type Steps, yieldIfBusy } from './steps.ts';

const BYTES_PER_STEP = 128 * 1024;
const LINES_PER_STEP = 2000;
const LINES_AROUND = 3;
const MAX_SHOWN_LENGTH = 200;
/** A longer line is minified code or data, which tells a reader nothing. */
const MAX_SOURCE_LINE_LENGTH = 1000;

/** Finds the lines of a text as V8 counts them, from 0. */
export class TextLines {
  private readonly starts = [0];

  constructor(readonly text: string) {}

  /** Decodes a file and finds its lines in steps, since a bundle is too large for one turn. */
  static *read(bytes: Buffer): Steps<TextLines> {
    const decoder = new StringDecoder();
    let text = '';
    for (let at = 0; at < bytes.length; at += BYTES_PER_STEP) {
      text += decoder.write(bytes.subarray(at, at + BYTES_PER_STEP));
      yield* yieldIfBusy();
    }
    const lines = new TextLines(text + decoder.end());
    for (let line = 1; lines.offsetOf(line) !== undefined; line += LINES_PER_STEP)
      yield* yieldIfBusy();
    return lines;
  }

  offsetOf(line: number): number | undefined {
    const { starts, text } = this;
    const lineEnd = /\r\n?|[\n\u2028\u2029]/g;
    lineEnd.lastIndex = starts.at(-1) ?? 0;
    while (starts.length <= line && lineEnd.test(text)) starts.push(lineEnd.lastIndex);
    return starts[line];
  }

  /** Searches back from `line`, which `offsetOf()` must have been asked for. */
  positionOf(offset: number, line: number): Position {
    while ((this.starts[line] ?? 0) > offset) line--;
    return { line, column: offset - (this.starts[line] ?? 0) };
  }

  around(line: number): SourceLines | undefined {
    const own = this.at(line);
    if (own === undefined || own.length > MAX_SOURCE_LINE_LENGTH) return undefined;
    const first = Math.max(0, line - LINES_AROUND);
    const lines: string[] = [];
    for (let each = first; each <= line + LINES_AROUND; each++) {
      const text = this.at(each);
      if (text === undefined || text.startsWith('//# sourceMappingURL=')) break;
      lines.push(copyText(truncate(text, MAX_SHOWN_LENGTH)));
    }
    return { firstLine: first + 1, lines };
  }

  private at(line: number): string | undefined {
    const start = this.offsetOf(line);
    if (start === undefined || start === this.text.length) return undefined;
    return this.text.slice(start, this.offsetOf(line + 1)).trimEnd();
  }
}
