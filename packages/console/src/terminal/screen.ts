import { printable, startOf, widthOf } from './text.ts';

const MIN_WIDTH = 20;
/** On a wider line, the eye loses its way from a name to its time. */
const MAX_WIDTH = 120;
const DEFAULT_WIDTH = 80;

/** Only the terminal's own palette is used, so that light and dark themes both work. */
const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36 };
export type Style = keyof typeof STYLES;

/** A piece of a line. It becomes printable when it is drawn, so it may hold any text. */
export type Span = readonly [text: string, style?: Style | undefined];

/** `left` is cut or padded so that `right` ends at the edge. */
export interface Line {
  readonly left: readonly Span[];
  readonly right?: readonly Span[];
}

const UNICODE = {
  gutter: '│',
  /** A cell of a bar that is empty, filled on the left, filled on the right, and full. */
  bar: ' ╸╺━',
  times: '×',
  more: '…',
  separator: '·',
  finding: '▲',
  pointer: '›',
  passed: '✓',
  failed: '✗',
};
const ASCII: typeof UNICODE = {
  gutter: '|',
  bar: ' ===',
  times: 'x',
  more: '...',
  separator: '-',
  finding: '!',
  pointer: '>',
  passed: ' ok',
  failed: 'ERR',
};

/** Follows https://force-color.org and https://no-color.org, in the order that Node.js does. */
function hasColor(isTerminal: boolean): boolean {
  const { FORCE_COLOR, NO_COLOR, NODE_DISABLE_COLORS, TERM } = process.env;
  if (FORCE_COLOR !== undefined) return !/^(?:0|false)$/.test(FORCE_COLOR);
  return isTerminal && !NO_COLOR && !NODE_DISABLE_COLORS && TERM !== 'dumb';
}

function hasUnicode(): boolean {
  const { TERM, LC_ALL, LC_CTYPE, LANG } = process.env;
  // Containers set no locale, and their terminals are UTF-8.
  const locale = LC_ALL || LC_CTYPE || LANG || 'UTF-8';
  return TERM !== 'dumb' && TERM !== 'linux' && !/^(?:C|POSIX)$|\.(?!utf-?8)/i.test(locale);
}

/** Knows what the terminal can show, and turns lines into text that fits it. */
export class Screen {
  readonly glyphs = hasUnicode() ? UNICODE : ASCII;
  private readonly hasColor: boolean;

  constructor(isTerminal: boolean) {
    this.hasColor = hasColor(isTerminal);
  }

  /** Read each time, since the window may have been resized. */
  get width(): number {
    const columns = process.stdout.columns || Number(process.env.COLUMNS) || DEFAULT_WIDTH;
    // Some terminals wrap as soon as the last column is written.
    return Math.max(MIN_WIDTH, Math.min(columns - 1, MAX_WIDTH));
  }

  draw({ left, right = [] }: Line): string {
    const { width } = this;
    const end = this.fit(right, width / 2);
    if (end.width === 0) return this.fit(left, width).text;
    const start = this.fit(left, width - end.width - 1);
    return start.text + ' '.repeat(width - start.width - end.width) + end.text;
  }

  private fit(spans: readonly Span[], width: number): { text: string; width: number } {
    const { more } = this.glyphs;
    const texts = spans.map(([text]) => printable(text));
    const isCut = texts.reduce((sum, text) => sum + widthOf(text), 0) > width;
    const room = isCut ? width - more.length : width;
    const fitted = { text: '', width: 0 };
    for (const [index, whole] of texts.entries()) {
      const start = isCut ? startOf(whole, room - fitted.width) : whole;
      const text = start === whole ? whole : start + more;
      fitted.text += this.paint(text, spans[index]?.[1]);
      fitted.width += widthOf(text);
      if (start !== whole) break;
    }
    return fitted;
  }

  private paint(text: string, style: Style | undefined): string {
    return this.hasColor && style && text ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
  }
}
