import { DELIMITED, FIXED_32, FIXED_64, VARINT } from './protobuf-writer.ts';

const MAX_VARINT_BYTES = 10;

/** Where one field's value lies in the bytes. */
export interface WireField {
  readonly number: number;
  readonly wireType: number;
  readonly start: number;
  readonly end: number;
}

/** Lists the fields of a message. Throws a `RangeError` if it is not protobuf. */
export function* scanFields(bytes: Buffer, from = 0, to = bytes.length): Generator<WireField> {
  let at = from;
  const varint = (): number => {
    let value = 0;
    for (let place = 0; place < MAX_VARINT_BYTES && at < to; place++) {
      const byte = bytes[at++] as number;
      value += (byte & 127) * 128 ** place;
      if (byte < 128) return value;
    }
    throw new RangeError('a number has no end');
  };
  while (at < to) {
    const tag = varint();
    const wireType = tag & 7;
    const length = wireType === DELIMITED ? varint() : 0;
    const start = at;
    if (tag < 8) throw new RangeError('a field has no number');
    if (wireType === VARINT) varint();
    else if (wireType === DELIMITED) at += length;
    else if (wireType === FIXED_64) at += 8;
    else if (wireType === FIXED_32) at += 4;
    else throw new RangeError('a field is of no known type');
    if (at > to) throw new RangeError('a field is longer than its message');
    yield { number: tag >>> 3, wireType, start, end: at };
  }
}

/** Reads a varint as a signed 64-bit integer. */
export function varintOf(bytes: Buffer, { start, end }: WireField): bigint {
  let value = 0n;
  for (let at = end - 1; at >= start; at--) {
    value = (value << 7n) | BigInt((bytes[at] as number) & 127);
  }
  return BigInt.asIntN(64, value);
}

/**
 * Returns the integer and delimited fields of a message, by number. Throws if it is not protobuf.
 */
export function readFields(message: Buffer): Map<number, number | Buffer> {
  const fields = new Map<number, number | Buffer>();
  for (const field of scanFields(message)) {
    const { number, wireType, start, end } = field;
    if (wireType === VARINT) fields.set(number, Number(varintOf(message, field)));
    else if (wireType === DELIMITED) fields.set(number, message.subarray(start, end));
  }
  return fields;
}
