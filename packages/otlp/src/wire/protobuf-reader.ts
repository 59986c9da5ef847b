import { DELIMITED, FIXED_32, FIXED_64, VARINT } from './protobuf-writer.ts';

const MAX_VARINT_BYTES = 10;

/**
 * Returns the integer and delimited fields of a message, by number. Throws if it is not protobuf.
 */
export function readFields(message: Buffer): Map<number, number | Buffer> {
  const fields = new Map<number, number | Buffer>();
  let at = 0;
  const varint = (): number => {
    let value = 0;
    for (let place = 0; place < MAX_VARINT_BYTES; place++) {
      const byte = message.readUint8(at++);
      value += (byte & 127) * 128 ** place;
      if (byte < 128) return value;
    }
    throw new RangeError('a number has no end');
  };
  const take = (length: number): Buffer => {
    at += length;
    if (at > message.length) throw new RangeError('a field is longer than its message');
    return message.subarray(at - length, at);
  };
  while (at < message.length) {
    const tag = varint();
    const wireType = tag & 7;
    if (wireType === VARINT) fields.set(tag >> 3, varint());
    else if (wireType === DELIMITED) fields.set(tag >> 3, take(varint()));
    else if (wireType === FIXED_64) take(8);
    else if (wireType === FIXED_32) take(4);
    else throw new RangeError('a field is of no known type');
  }
  return fields;
}
