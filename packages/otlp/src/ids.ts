// Application Insights takes any text as an id, and OTLP only bytes. The same text always gives the
// same bytes, so that a child still points at its parent.
import { toTraceId } from '@reqsight/correlation';
import type { Writer } from './wire/format.ts';
import type { Field } from './wire/schema.ts';

/** Matches a span id in upper or lower case, bare or in a `Request-Id` (`|<trace>.<span>.`). */
const HEX_SPAN_ID = /^(?:\|[\da-f]{32}\.)?(?!0{16})([\da-f]{16})\.?$/i;

function hash(text: string, digits: number): string {
  const { createHash } = process.getBuiltinModule('node:crypto');
  return createHash('sha256').update(text).digest('hex').slice(0, digits);
}

export function writeTraceId(writer: Writer, field: Field, id: string): void {
  if (id.length === 32 && writer.id(field, id)) return;
  writer.id(field, toTraceId(id) ?? hash(id, 32));
}

export function writeSpanId(writer: Writer, field: Field, id: string): void {
  if (id.length === 16 && writer.id(field, id)) return;
  writer.id(field, HEX_SPAN_ID.exec(id)?.[1]?.toLowerCase() ?? hash(id, 16));
}
