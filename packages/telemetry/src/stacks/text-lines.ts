import type { SourceLines } from '../items/items.ts';
import { copyText, truncate } from '../values/text.ts';
import type { Position } from './mappings.ts';

const LINES_AROUND = 3;
const MAX_SHOWN_LENGTH = 200;
/** A longer line is minified code or data, which tells a reader nothing. */
const MAX_SOURCE_LINE_LENGTH = 1000;

/** Finds the lines of a text as V8 counts them, from 0. */
export class TextLines {
  private readonly starts = [0];

  constructor(readonly text: string) {}

  offsetOf(line: number): number | undefined {
    const { starts, text } = this;
    const lineEnd = /\r\n?|[\n\u2028\u2029]/g;
    lineEnd.lastIndex = starts.at(-1) ?? 0;
    while (starts.length <= line && lineEnd.test(text)) starts.push(lineEnd.lastIndex);
    return starts[line];
  }

  /** Takes an offset no later than the last line that `offsetOf()` was asked for. */
  positionOf(offset: number): Position {
    const line = this.starts.findLastIndex((start) => start <= offset);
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
