import type { Format } from './format.ts';
import { DELIMITED, ProtobufWriter, varintBytes } from './protobuf-writer.ts';
import { type Field, NESTING } from './schema.ts';

function wrap({ number }: Field, parts: readonly Uint8Array[]): Uint8Array[] {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  return [Uint8Array.of((number << 3) | DELIMITED, ...varintBytes(length)), ...parts];
}

export const PROTOBUF: Format = {
  contentType: 'application/x-protobuf',
  createWriter: () => new ProtobufWriter(),
  // A record starts with its tag, and this field has the same number in every signal.
  hasOwnResource: ({ bytes, ends }, index) =>
    (bytes[ends[index - 1] ?? 0] as number) >> 3 === NESTING.traces.resources.number,
  request({ resources, scopes }, scope, shared, own) {
    if (shared.count === 0) return [own.bytes];
    const entry = wrap(resources, [shared.preamble, ...wrap(scopes, [scope, shared.bytes])]);
    return [...entry, own.bytes];
  },
};
