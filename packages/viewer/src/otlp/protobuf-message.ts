import {
  DELIMITED,
  FIXED_32,
  FIXED_64,
  type Field,
  scanFields,
  VARINT,
  varintOf,
  type WireField,
} from '@reqsight/otlp';
import { HttpError } from '../http-error.ts';
import { MAX_OTLP_FIELDS } from '../limits.ts';
import { type Message, tooManyFields } from './message.ts';

interface Body {
  readonly bytes: Buffer;
  fieldCount: number;
}

function malformed(cause: string): HttpError {
  const fix =
    'Check that it is whole, and that its path, Content-Type and Content-Encoding match it.';
  return new HttpError(400, `The body is not OTLP in protobuf: ${cause}. ${fix}`);
}

function checked(found: WireField, { name }: Field, wireType: number): WireField {
  if (found.wireType !== wireType) throw malformed(`the field '${name}' has the wrong type`);
  return found;
}

/** Finds only its own fields. A message inside it is read when it is asked for. */
class ProtobufMessage implements Message {
  private readonly fields: WireField[] = [];

  constructor(
    private readonly body: Body,
    { start, end }: Pick<WireField, 'start' | 'end'>,
  ) {
    try {
      for (const field of scanFields(body.bytes, start, end)) {
        if (++body.fieldCount > MAX_OTLP_FIELDS) throw tooManyFields();
        this.fields.push(field);
      }
    } catch (error) {
      throw error instanceof RangeError ? malformed(error.message) : error;
    }
  }

  child(field: Field): Message | undefined {
    const found = this.find(field);
    return found && new ProtobufMessage(this.body, checked(found, field, DELIMITED));
  }

  *children(field: Field): Iterable<Message> {
    for (const found of this.fields) {
      if (found.number !== field.number) continue;
      yield new ProtobufMessage(this.body, checked(found, field, DELIMITED));
    }
  }

  text(field: Field): string | undefined {
    return this.bytesAs('utf8', field);
  }

  id(field: Field): string | undefined {
    return this.bytesAs('hex', field);
  }

  base64(field: Field): string | undefined {
    return this.bytesAs('base64', field);
  }

  boolean(field: Field): boolean | undefined {
    const value = this.integer(field);
    return value === undefined ? undefined : value !== 0n;
  }

  integer(field: Field): bigint | undefined {
    const { bytes } = this.body;
    const found = this.find(field);
    if (found?.wireType === FIXED_64) return bytes.readBigInt64LE(found.start);
    if (found?.wireType === FIXED_32) return BigInt(bytes.readUint32LE(found.start));
    return found && varintOf(bytes, checked(found, field, VARINT));
  }

  double(field: Field): number | undefined {
    const found = this.find(field);
    return found && this.body.bytes.readDoubleLE(checked(found, field, FIXED_64).start);
  }

  private bytesAs(encoding: BufferEncoding, field: Field): string | undefined {
    const found = this.find(field);
    if (found === undefined) return undefined;
    const { start, end } = checked(found, field, DELIMITED);
    return this.body.bytes.toString(encoding, start, end);
  }

  /** In protobuf, the last value of a field wins. */
  private find({ number }: Field): WireField | undefined {
    return this.fields.findLast((field) => field.number === number);
  }
}

export function readProtobuf(bytes: Buffer): Message {
  return new ProtobufMessage({ bytes, fieldCount: 0 }, { start: 0, end: bytes.length });
}
