import { TextCache, truncate } from '@reqsight/telemetry';

/** The service's size limit for one item. */
const MAX_LINE_BYTES = 64_000;
const SPACE = 0x20;
export const QUOTE = 0x22;
export const COMMA = 0x2c;
const ZERO = 0x30;
export const COLON = 0x3a;
const BACKSLASH = 0x5c;
const TILDE = 0x7e;

/** A constant piece of JSON that is encoded to bytes once. */
export type JsonFragment = Uint8Array;

export const fragment = (json: string): JsonFragment => Buffer.from(json);

/** Returns a `,"name":` fragment for each name. */
export function memberKeys<Name extends string>(...names: Name[]): Record<Name, JsonFragment> {
  const entries = names.map((name) => [name, fragment(`,"${name}":`)]);
  return Object.fromEntries(entries);
}

/**
 * Writes one line of JSON as bytes, at half the cost of joining strings and then encoding them.
 * Past the size limit it only counts bytes, so its memory use is fixed.
 */
export class LineWriter {
  private readonly usualBytes = new Uint8Array(MAX_LINE_BYTES);
  private bytes = this.usualBytes;
  private size = 0;
  private readonly encoded = new TextCache<JsonFragment>();

  get fits(): boolean {
    return this.size <= this.bytes.length;
  }

  /** Returns a view of the bytes, which the next line overwrites. */
  get line(): Uint8Array {
    return this.bytes.subarray(0, this.size);
  }

  /** How many bytes have been written. */
  get length(): number {
    return this.size;
  }

  /** Starts a new line, which begins with the first `kept` bytes of the last one. */
  restart(kept = 0): void {
    this.size = kept;
    this.bytes = this.usualBytes;
  }

  raw(json: JsonFragment): void {
    const start = this.size;
    this.size += json.length;
    if (this.fits) this.bytes.set(json, start);
  }

  /** Writes one ASCII character, which is quicker than a fragment. */
  byte(code: number): void {
    if (this.size < this.bytes.length) this.bytes[this.size] = code;
    this.size++;
  }

  /** Writes JSON that is too rare to be worth encoding in advance. */
  json(json: string): void {
    this.raw(fragment(json));
  }

  /** Writes JSON that does not count towards the size limit. */
  pastLimit(json: string): void {
    const added = fragment(json);
    const larger = new Uint8Array(this.bytes.length + added.length);
    larger.set(this.line);
    this.bytes = larger;
    this.raw(added);
  }

  /** Writes `before`, and then `value` as a JSON string truncated to `maxLength`. */
  text(before: JsonFragment, value: string, maxLength: number): void {
    this.raw(before);
    this.quoted(value, maxLength);
  }

  quoted(value: string, maxLength: number): void {
    const text = truncate(typeof value === 'string' ? value : String(value), maxLength);
    if (!this.plainText(text)) this.json(JSON.stringify(text));
  }

  /** Writes as `text` does, unless the value is missing or empty. */
  optional(before: JsonFragment, value: string | undefined, maxLength: number): void {
    if (value != null && value !== '') this.text(before, value, maxLength);
  }

  /** Writes as `text` does, for a long value that is likely to come again. */
  repeated(before: JsonFragment, value: string, maxLength: number): void {
    const text = truncate(value, maxLength);
    let json = this.encoded.get(text);
    if (json === undefined) {
      json = fragment(JSON.stringify(text));
      this.encoded.set(text, json);
    }
    this.raw(before);
    this.raw(json);
  }

  /** Writes a whole number below 2^31, padded with zeros to `width`. */
  digits(value: number, width: number): void {
    const { bytes, size } = this;
    this.size += width;
    if (!this.fits) return;
    for (let at = size + width - 1, rest = value | 0; at >= size; at--, rest = (rest / 10) | 0) {
      bytes[at] = ZERO + (rest % 10);
    }
  }

  /** Ends an object whose members were each written with a comma after them. */
  close(json: JsonFragment): void {
    if (this.fits && this.bytes[this.size - 1] === COMMA) this.size--;
    this.raw(json);
  }

  /** Writes `text` if it is all ASCII that needs no escape. Otherwise it returns false. */
  private plainText(text: string): boolean {
    const { bytes } = this;
    const { length } = text;
    let at = this.size;
    if (at + length + 2 > bytes.length) return false;
    bytes[at++] = QUOTE;
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index);
      if (code < SPACE || code > TILDE || code === QUOTE || code === BACKSLASH) return false;
      bytes[at++] = code;
    }
    bytes[at] = QUOTE;
    this.size = at + 1;
    return true;
  }
}
