// Finds the envelopes in JSON lines, arrays and indented JSON, and continues after a broken one.
// One `JSON.parse` of the input could not continue, name the line, or reject deep nesting early.
import { isUtf8 } from 'node:buffer';
import { MAX_NESTING } from '../limits.ts';
import type { Fields } from './values.ts';

export type ParseResult = { line: number; text: string } & (
  | { envelope: Fields }
  | { fault: string }
);

export const TOO_DEEP = `is nested more than ${MAX_NESTING} levels deep`;
const NOT_JSON = 'is not valid JSON';
const NOT_OBJECT = 'is not a JSON object';
const CUT_SHORT = 'is cut short';
const MAX_EXCERPT_BYTES = 1024;

const code = (character: string): number => character.charCodeAt(0);
const LF = code('\n');
const CR = code('\r');
const SPACE = code(' ');
const QUOTE = code('"');
const BACKSLASH = code('\\');
const COMMA = code(',');
const COLON = code(':');
const OPEN_OBJECT = code('{');
const CLOSE_OBJECT = code('}');
const OPEN_ARRAY = code('[');
const CLOSE_ARRAY = code(']');

const isBlank = (byte: number | undefined): boolean => byte !== undefined && byte <= SPACE;
const endsLine = (byte: number | undefined): boolean => byte === LF || byte === CR;

/** Returns the end offset of the object that opens at `start`, or a message if it is broken. */
function findEnd(bytes: Buffer, start: number): number | string {
  let depth = 0;
  let previous = COMMA;
  for (let at = start; at < bytes.length; at++) {
    const byte = bytes[at] as number;
    if (byte === QUOTE) {
      for (at++; at < bytes.length && bytes[at] !== QUOTE; at++) {
        if (bytes[at] === BACKSLASH) at++;
        if (endsLine(bytes[at])) return NOT_JSON;
      }
    } else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) {
      // A bracket in this position means that the previous line was truncated.
      if (previous !== COLON && previous !== COMMA && previous !== OPEN_ARRAY) return NOT_JSON;
      if (++depth > MAX_NESTING) return TOO_DEEP;
    } else if ((byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) && --depth === 0) return at + 1;
    if (byte > SPACE) previous = byte;
  }
  return CUT_SHORT;
}

export class EnvelopeParser {
  private at = 0;
  private line = 1;
  private lineStart = 0;

  /** The input is `bytes` and then `chunks`, which are read only as they are needed. */
  constructor(
    private bytes: Buffer,
    private readonly chunks?: Iterator<Buffer>,
  ) {}

  *[Symbol.iterator](): Generator<ParseResult> {
    let arrayLine: number | undefined;
    while (this.skipBlanks()) {
      const byte = this.bytes[this.at];
      if (byte === COMMA) this.at++;
      else if (byte === OPEN_ARRAY && arrayLine === undefined && this.opensList()) {
        arrayLine = this.line;
        this.at++;
      } else if (byte === CLOSE_ARRAY && arrayLine !== undefined) {
        arrayLine = undefined;
        this.at++;
      } else {
        const end = this.findValueEnd(arrayLine !== undefined);
        // The rest of a broken line is skipped, including the end of an array that opened on it.
        if (typeof end === 'string' && arrayLine === this.line) arrayLine = undefined;
        yield typeof end === 'string' ? this.skipBroken(end) : this.parse(end);
      }
    }
    if (arrayLine !== undefined) {
      yield { line: arrayLine, text: '[', fault: 'opens an array that is never closed' };
    }
  }

  /**
   * Drops what has been parsed and reads on, or returns false at the end of input. It doubles what
   * is unparsed, so that a large item is not scanned again for every chunk.
   */
  private readMore(): boolean {
    const rest = this.bytes.subarray(this.at);
    const parts = [rest];
    for (let added = 0; added <= rest.length; ) {
      const chunk: Buffer | undefined = this.chunks?.next().value;
      if (!chunk) break;
      parts.push(chunk);
      added += chunk.length;
    }
    if (parts.length === 1) return false;
    this.bytes = Buffer.concat(parts);
    this.lineStart -= this.at;
    this.at = 0;
    return true;
  }

  /** The byte that is `offset` ahead, or `undefined` past the end of input. */
  private peek(offset: number): number | undefined {
    while (this.at + offset >= this.bytes.length) if (!this.readMore()) return undefined;
    return this.bytes[this.at + offset];
  }

  /** Tells a list of envelopes from a stray line such as `[info] started`. */
  private opensList(): boolean {
    let offset = 1;
    while (isBlank(this.peek(offset))) offset++;
    const next = this.peek(offset);
    return next === OPEN_OBJECT || next === CLOSE_ARRAY;
  }

  /** Outside an array, a line that does not open with a brace is skipped entirely. */
  private findValueEnd(isInList: boolean): number | string {
    const byte = this.bytes[this.at];
    if (byte !== OPEN_OBJECT && byte !== OPEN_ARRAY) return NOT_JSON;
    let end = findEnd(this.bytes, this.at);
    while (end === CUT_SHORT) end = this.readMore() ? findEnd(this.bytes, this.at) : NOT_JSON;
    return byte === OPEN_OBJECT || isInList || typeof end === 'string' ? end : NOT_OBJECT;
  }

  private parse(end: number): ParseResult {
    const { line } = this;
    const bytes = this.bytes.subarray(this.at, end);
    const text = bytes.toString();
    this.moveTo(end);
    if (!isUtf8(bytes)) return { line, text, fault: 'is not UTF-8 text; save it as UTF-8' };
    if (bytes[0] !== OPEN_OBJECT) return { line, text, fault: NOT_OBJECT };
    try {
      return { line, text, envelope: JSON.parse(text) };
    } catch {
      return { line, text, fault: NOT_JSON };
    }
  }

  /** Skips the line and, if it opens an indented object, the other lines of that object. */
  private skipBroken(fault: string): ParseResult {
    const { line } = this;
    const indent = this.at - this.lineStart;
    let length = 0;
    while (length < MAX_EXCERPT_BYTES && !endsLine(this.peek(length) ?? LF)) length++;
    const text = this.bytes.toString('utf8', this.at, this.at + length);
    this.skipLine();
    if (text.trim() !== '{') return { line, text, fault };
    while (this.skipBlanks() && this.at - this.lineStart > indent) this.skipLine();
    if (this.peek(0) === CLOSE_OBJECT) this.at++;
    return { line, text, fault };
  }

  private skipLine(): void {
    while (!endsLine(this.peek(0) ?? LF)) this.at++;
  }

  /**
   * Skips whitespace and the byte-order marks of joined files. Returns false at the end of input.
   */
  private skipBlanks(): boolean {
    let length = 0;
    for (;;) {
      const byte = this.peek(length);
      if (isBlank(byte)) length++;
      else if (byte === 0xef && this.peek(length + 1) === 0xbb && this.peek(length + 2) === 0xbf) {
        length += 3;
      } else break;
    }
    this.moveTo(this.at + length);
    return this.at < this.bytes.length;
  }

  private moveTo(end: number): void {
    const { bytes } = this;
    for (let at = this.at; at < end; at++) {
      if (bytes[at] !== LF && (bytes[at] !== CR || bytes[at + 1] === LF)) continue;
      this.line++;
      this.lineStart = at + 1;
    }
    this.at = end;
  }
}
