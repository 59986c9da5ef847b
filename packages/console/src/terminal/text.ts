import { escapeControls } from '@reqsight/telemetry';
import fullwidth from 'is-fullwidth-code-point';

/** No line is this long, so the rest of a huge message is never measured. */
const MAX_LENGTH = 2000;
// biome-ignore lint/suspicious/noControlCharactersInRegex: These are what is to be removed.
const COLOR_CODES = /\x1b\[[\d;]{0,40}m/g;
const ASCII = /^[ -~]*$/;
const EMOJI = /\p{Emoji_Presentation}|\p{Emoji}\uFE0F/u;
const ZERO_WIDTH = /[\p{Mn}\p{Me}\p{Cf}\u1160-\u11ff]/u;

let segmenter: Intl.Segmenter | undefined;

/** Makes the app's text safe to print. Its colours are removed, and other controls are escaped. */
export function printable(text: string): string {
  return escapeControls(text.slice(0, MAX_LENGTH).replace(COLOR_CODES, ''));
}

/** Splits text into what a reader sees as characters, so that no cut parts a letter from its accent. */
function characters(text: string): string[] {
  if (ASCII.test(text)) return text.split('');
  segmenter ??= new Intl.Segmenter();
  return Array.from(segmenter.segment(text), ({ segment }) => segment);
}

function characterWidth(character: string): number {
  if (character.length === 1 && character < '\x7f') return 1;
  if (EMOJI.test(character)) return 2;
  let width = 0;
  for (const point of character) {
    if (!ZERO_WIDTH.test(point)) width += fullwidth.default(point.codePointAt(0) ?? 0) ? 2 : 1;
  }
  return width;
}

/** The number of columns that printable text takes. */
export function widthOf(text: string): number {
  if (ASCII.test(text)) return text.length;
  return characters(text).reduce((sum, character) => sum + characterWidth(character), 0);
}

/** The longest start of printable text that fits in `width` columns. */
export function startOf(text: string, width: number): string {
  let left = width;
  let start = '';
  for (const character of characters(text)) {
    left -= characterWidth(character);
    if (left < 0) break;
    start += character;
  }
  return start;
}

/**
 * Breaks the app's text into printable lines, at spaces where it can. The last line holds all that
 * did not fit in the others, so it may be too wide.
 */
export function wrap(text: string, width: number, maxLines: number): string[] {
  const paragraphs = text.slice(0, MAX_LENGTH).split(/\r?\n/);
  const rest = paragraphs.filter((line) => line.trim() !== '').map(printable);
  const lines: string[] = [];
  for (let line = rest.shift(); line !== undefined; line = rest.shift()) {
    if (lines.length === maxLines - 1) return [...lines, [line, ...rest].join(' ')];
    const start = startOf(line, width);
    const space = start === line ? -1 : line.lastIndexOf(' ', start.length);
    const end = space > start.length / 2 ? space : start.length;
    lines.push(line.slice(0, end));
    if (end < line.length) rest.unshift(line.slice(end).trimStart());
  }
  return lines;
}

export function formatDuration(ms: number): string {
  if (ms < 0.05) return '<0.1 ms';
  if (ms < 9.95) return `${ms.toFixed(1)} ms`;
  if (ms < 999.5) return `${Math.round(ms)} ms`;
  if (ms < 99_950) return `${(ms / 1000).toFixed(ms < 9995 ? 2 : 1)} s`;
  return ms < 6e6 ? `${Math.round(ms / 60_000)} min` : `${(ms / 3.6e6).toFixed(1)} h`;
}

export function formatCount(count: number): string {
  return String(count).replace(/\B(?=(?:\d{3}){1,5}$)/g, ',');
}

export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** The local time of day, such as `14:02:11`. */
export function formatClock(time: number): string {
  return new Date(time).toTimeString().slice(0, 8);
}
