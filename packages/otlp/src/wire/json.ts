import type { Format } from './format.ts';
import { JsonWriter } from './json-writer.ts';

const OWN_RESOURCE = '{"resource":';

function toBytes(part: string | Uint8Array): Uint8Array {
  return typeof part === 'string' ? Buffer.from(part) : part;
}

export const JSON_FORMAT: Format = {
  contentType: 'application/json',
  createWriter: () => new JsonWriter(),
  hasOwnResource({ bytes, ends }, index) {
    const start = ends[index - 1] ?? 0;
    return bytes.toString('latin1', start, start + OWN_RESOURCE.length) === OWN_RESOURCE;
  },
  // Every message ends with a comma, which is removed from the last one in a list.
  request({ resources, scopes, records }, scope, shared, own) {
    const entry = [
      OWN_RESOURCE,
      shared.preamble,
      `"${scopes.name}":[{"scope":`,
      scope,
      `"${records.name}":[`,
      shared.bytes.subarray(0, -1),
      own.count > 0 ? ']}]},' : ']}]}',
    ];
    const entries = [...(shared.count > 0 ? entry : []), own.bytes.subarray(0, -1)];
    return [`{"${resources.name}":[`, ...entries, ']}'].map(toBytes);
  },
};
