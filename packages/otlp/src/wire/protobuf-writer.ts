// https://protobuf.dev/programming-guides/encoding/
// Protobuf libraries need a tree of objects for each span, which is too slow for the hot path.
import { type PropertyValue, toText } from '@reqsight/telemetry';
import type { Writer } from './format.ts';
import type { Field } from './schema.ts';

export const VARINT = 0;
export const FIXED_64 = 1;
export const DELIMITED = 2;
export const FIXED_32 = 5;

const KEY_TAG = (1 << 3) | DELIMITED;
const VALUE_TAG = (2 << 3) | DELIMITED;
const STRING_TAG = (1 << 3) | DELIMITED;
const BOOLEAN_TAG = (2 << 3) | VARINT;
const INTEGER_TAG = (3 << 3) | VARINT;
const DOUBLE_TAG = (4 << 3) | FIXED_64;

const FIRST_CAPACITY = 4096;
const MAX_KEPT_CAPACITY = 256 * 1024;
const MAX_KEPT_KEYS = 1000;
const MAX_KEPT_KEY_BYTES = 256 * 1024;
/** This is enough for the tags, lengths and numeric value of any one field. */
const FIELD_BYTES = 32;
/** Up to this length, copying in a loop is faster than calling Buffer.write(). */
const SHORT_TEXT = 64;
const TWO_TO_32 = 2 ** 32;

/** The start of an attribute, encoded once and copied four bytes at a time. */
interface EncodedKey {
  readonly words: Int32Array;
  readonly length: number;
  /** The number of the last attribute list that had this key, which is used to skip duplicates. */
  list: number;
}

const HEX_DIGITS = new Int8Array(128).fill(-1);
for (let digit = 0; digit < 16; digit++) HEX_DIGITS[digit.toString(16).charCodeAt(0)] = digit;

/** Returns -1 for a non-hex character. A table is faster, since branches here are mispredicted. */
function hexDigit(code: number): number {
  return HEX_DIGITS[code] ?? -1;
}

export function varintBytes(value: number): number[] {
  const bytes: number[] = [];
  let rest = BigInt.asUintN(64, BigInt(value));
  for (; rest > 127n; rest >>= 7n) bytes.push(Number(rest & 127n) | 128);
  return [...bytes, Number(rest)];
}

function encodeKey(key: string): EncodedKey {
  const text = Buffer.from(key);
  const head = Buffer.from([KEY_TAG, ...varintBytes(text.length)]);
  const length = head.length + text.length;
  const padded = Buffer.concat([head, text], Math.ceil(length / 4) * 4);
  const words = new Int32Array(padded.length / 4).map((_, index) => padded.readInt32LE(index * 4));
  return { words, length, list: -1 };
}

export class ProtobufWriter implements Writer {
  private bytes!: Buffer;
  private view!: DataView;
  private memory!: ArrayBuffer;
  private size = 0;
  /** Where the content of each open message starts. */
  private readonly starts: number[] = [];
  private readonly keys = new Map<string, EncodedKey>();
  private keyBytes = 0;
  private attributeTag = 0;
  private list = 0;

  constructor() {
    this.allocate(FIRST_CAPACITY);
  }

  reset(): void {
    this.size = 0;
    if (this.starts.length > 0) this.starts.length = 0;
    if (this.bytes.length > MAX_KEPT_CAPACITY) this.allocate(FIRST_CAPACITY);
    if (this.keys.size > MAX_KEPT_KEYS || this.keyBytes > MAX_KEPT_KEY_BYTES) {
      this.keys.clear();
      this.keyBytes = 0;
    }
  }

  finish(): Uint8Array {
    return new Uint8Array(this.memory, 0, this.size);
  }

  open(field: Field): void {
    this.reserve(FIELD_BYTES);
    this.starts.push(this.begin((field.number << 3) | DELIMITED));
  }

  close(): void {
    this.end(this.starts.pop() as number);
  }

  text(field: Field, value: string): void {
    this.string((field.number << 3) | DELIMITED, String(value));
  }

  id(field: Field, hex: string): boolean {
    this.reserve(FIELD_BYTES);
    const { bytes } = this;
    let at = this.size;
    let allBits = 0;
    bytes[at++] = (field.number << 3) | DELIMITED;
    bytes[at++] = hex.length >> 1;
    for (let index = 0; index < hex.length; index += 2) {
      const byte = (hexDigit(hex.charCodeAt(index)) << 4) | hexDigit(hex.charCodeAt(index + 1));
      allBits |= byte;
      bytes[at++] = byte;
    }
    if (allBits > 0) this.size = at;
    return allBits > 0;
  }

  time(field: Field, epochMs: number, laterMs: number): void {
    // A double cannot hold nanoseconds since 1970 and BigInt is slow, so use two 32-bit halves.
    const wholeMs = Math.floor(epochMs);
    const low = (wholeMs >>> 0) * 1e6 + Math.round((epochMs - wholeMs + laterMs) * 1e6);
    this.fixed64(field, Math.floor(wholeMs / TWO_TO_32) * 1e6 + Math.floor(low / TWO_TO_32), low);
  }

  enumeration(field: Field, value: number): void {
    this.tag(field, VARINT);
    this.varint(value);
  }

  flags(field: Field, mask: number): void {
    this.reserve(FIELD_BYTES);
    this.varint((field.number << 3) | FIXED_32);
    this.view.setUint32(this.size, mask, true);
    this.size += 4;
  }

  boolean(field: Field, value: boolean): void {
    this.enumeration(field, Number(value));
  }

  double(field: Field, value: number): void {
    this.tag(field, FIXED_64);
    this.view.setFloat64(this.size, value, true);
    this.size += 8;
  }

  count(field: Field, value: number): void {
    this.fixed64(field, Math.floor(value / TWO_TO_32), value);
  }

  attributes(field: Field): void {
    this.attributeTag = (field.number << 3) | DELIMITED;
    // The counter wraps around, so that V8 keeps it a small integer.
    this.list = (this.list + 1) & 0x3fffffff;
  }

  attribute(key: string, value: PropertyValue | undefined): void {
    if (value == null) return;
    if (typeof value === 'number' && !Number.isSafeInteger(value)) {
      this.doubleAttribute(key, value);
      return;
    }
    const pair = this.beginAttribute(key);
    if (pair < 0) return;
    const anyValue = this.begin(VALUE_TAG);
    if (typeof value === 'string') this.string(STRING_TAG, value);
    else if (typeof value === 'number' || typeof value === 'boolean') {
      this.bytes[this.size++] = typeof value === 'number' ? INTEGER_TAG : BOOLEAN_TAG;
      this.varint(Number(value));
    } else this.string(STRING_TAG, toText(value));
    this.end(anyValue);
    this.end(pair);
  }

  doubleAttribute(key: string, value: number): void {
    const pair = this.beginAttribute(key);
    if (pair < 0) return;
    const anyValue = this.begin(VALUE_TAG);
    this.bytes[this.size] = DOUBLE_TAG;
    this.view.setFloat64(this.size + 1, value, true);
    this.size += 9;
    this.end(anyValue);
    this.end(pair);
  }

  /** Returns where the key-value pair starts, or -1 if the list already has this key. */
  private beginAttribute(key: string): number {
    let encoded = this.keys.get(key);
    if (encoded === undefined) {
      encoded = encodeKey(key);
      this.keys.set(key, encoded);
      this.keyBytes += encoded.length;
    }
    if (encoded.list === this.list) return -1;
    encoded.list = this.list;
    const { words, length } = encoded;
    this.reserve(length + FIELD_BYTES);
    const start = this.begin(this.attributeTag);
    const { view } = this;
    for (let index = 0; index < words.length; index++) {
      view.setInt32(start + index * 4, words[index] as number, true);
    }
    this.size = start + length;
    return start;
  }

  private string(tag: number, value: string): void {
    const { length } = value;
    this.reserve(length * 3 + FIELD_BYTES);
    const start = this.begin(tag);
    const { bytes } = this;
    let allBits = length > SHORT_TEXT ? 128 : 0;
    for (let index = 0; index < length && allBits < 128; index++) {
      const code = value.charCodeAt(index);
      allBits |= code;
      bytes[start + index] = code;
    }
    this.size = start + (allBits < 128 ? length : bytes.write(value, start));
    this.end(start);
  }

  /** Leaves one byte for the length, and returns where the content starts. */
  private begin(tag: number): number {
    this.bytes[this.size] = tag;
    this.size += 2;
    return this.size;
  }

  private end(start: number): void {
    const length = this.size - start;
    if (length < 128) this.bytes[start - 1] = length;
    else this.endLong(start, length);
  }

  /** Moves the content along, to make room for a length of more than one byte. */
  private endLong(start: number, length: number): void {
    const extra = Math.floor((31 - Math.clz32(length)) / 7);
    this.reserve(extra);
    this.bytes.copyWithin(start + extra, start, this.size);
    this.size = start - 1;
    this.varint(length);
    this.size += length;
  }

  private tag(field: Field, wireType: number): void {
    this.reserve(FIELD_BYTES);
    this.bytes[this.size++] = (field.number << 3) | wireType;
  }

  private varint(value: number): void {
    if (value < 0 || value >= TWO_TO_32) {
      for (const byte of varintBytes(value)) this.bytes[this.size++] = byte;
      return;
    }
    let rest = value;
    for (; rest > 127; rest >>>= 7) this.bytes[this.size++] = (rest & 127) | 128;
    this.bytes[this.size++] = rest;
  }

  /** Only the lowest 32 bits of `low` count. */
  private fixed64(field: Field, high: number, low: number): void {
    this.tag(field, FIXED_64);
    this.view.setUint32(this.size, low >>> 0, true);
    this.view.setUint32(this.size + 4, high, true);
    this.size += 8;
  }

  private reserve(length: number): void {
    if (this.size + length <= this.bytes.length) return;
    const { bytes } = this;
    this.allocate((this.size + length) * 2);
    bytes.copy(this.bytes, 0, 0, this.size);
  }

  private allocate(capacity: number): void {
    this.memory = new ArrayBuffer(capacity);
    this.bytes = Buffer.from(this.memory);
    this.view = new DataView(this.memory);
  }
}
