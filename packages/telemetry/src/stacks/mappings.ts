// Reads a source map's `mappings`: https://tc39.es/ecma426/#sec-mappings
// Decoding them whole would stall the event loop and take many times their size in memory. So they
// are decoded a slice at a time, and only the state at the start of each slice is kept.
import { decode } from '@jridgewell/sourcemap-codec';
import { type Steps, yieldIfBusy } from './steps.ts';

const SLICE_LENGTH = 4096;

/** Lines and columns are counted from 0. */
export interface Position {
  line: number;
  column: number;
}

/** A position in a source. `source` and `name` are indexes into the map's lists. */
export interface Mapping extends Position {
  source: number;
  name: number | undefined;
}

/** The generated position and the running totals at an offset in the text. */
interface State extends Position {
  offset: number;
  totals: readonly number[];
}

export function isAfter(a: Position, b: Position): boolean {
  return a.line > b.line || (a.line === b.line && a.column > b.column);
}

export class Mappings {
  private readonly starts: State[] = [];

  private constructor(private readonly text: string) {}

  static *index(text: string): Steps<Mappings> {
    const mappings = new Mappings(text);
    let state: State = { offset: 0, line: 0, column: 0, totals: [0, 0, 0, 0, 0] };
    while (state.offset < text.length) {
      yield* yieldIfBusy();
      mappings.starts.push(state);
      state = mappings.readSlice(state);
    }
    return mappings;
  }

  /** Returns the mapping of the last segment on the line that starts at or before the column. */
  find(wanted: Position): Mapping | undefined {
    const last = this.starts.findLastIndex((start) => !isAfter(start, wanted));
    let found: Mapping | undefined;
    let foundColumn = -1;
    // The segment may be the last one of the slice before.
    for (const start of this.starts.slice(Math.max(0, last - 1), last + 1)) {
      this.readSlice(start, (line, column, segment) => {
        if (line !== wanted.line || column > wanted.column || column <= foundColumn) return;
        const total = (field: number): number => (start.totals[field] ?? 0) + (segment[field] ?? 0);
        const name = segment.length === 5 ? total(4) : undefined;
        found =
          segment.length > 1
            ? { source: total(1), line: total(2), column: total(3), name }
            : undefined;
        foundColumn = column;
      });
    }
    return found;
  }

  private readSlice(
    start: State,
    visit?: (line: number, column: number, segment: readonly number[]) => void,
  ): State {
    const separator = /[,;]|$/g;
    separator.lastIndex = Math.min(start.offset + SLICE_LENGTH, this.text.length);
    const offset = (separator.exec(this.text)?.index ?? this.text.length) + 1;
    const slice = this.text.slice(start.offset, offset);
    if (/[^A-Za-z\d+/,;]/.test(slice)) throw new TypeError('its mappings are not Base64');
    const separators = slice.replace(/[^,;]+/g, '');
    const sums = [0, 0, 0, 0, 0];
    let { line, column } = start;
    // The decoder sorts each line, which would hide the last state. So each segment gets its own.
    decode(slice.replaceAll(',', ';')).forEach(([segment], index) => {
      if (segment) {
        column += segment[0];
        for (let field = 1; field < segment.length; field++) sums[field] = segment[field] ?? 0;
        visit?.(line, column, segment);
      }
      if (separators[index] !== ';') return;
      line++;
      column = 0;
    });
    const totals = start.totals.map((total, field) => total + (sums[field] ?? 0));
    return { offset, line, column, totals };
  }
}
