// Writes an item as the envelope that reqsight itself would send to Application Insights.
import { EnvelopeEncoder } from '@reqsight/azure';
import { type Entry, toEntry } from '../envelopes/entry.ts';
import { MAX_ITEM_BYTES } from '../envelopes/schema.ts';
import { type Fields, listOfFields, partsOf } from '../envelopes/values.ts';
import { INSTRUMENTATION_KEY } from '../instrumentation-key.ts';
import type { ReadItem } from './batch.ts';

const MAX_STACK_LENGTH = 32_000;
/** Leaves room for the name of the `stack` field and the microseconds of the time. */
const ADDED_BYTES = 16;

const NO_DEFAULTS = { context: {}, properties: {} };

const encoder = new EnvelopeEncoder(INSTRUMENTATION_KEY, 'otlp');
const decoder = new TextDecoder();

/** Cuts the middle, because Java has the failing call first and Python has it last. */
function fitStack(stack: string, maxBytes: number): string | undefined {
  for (let half = MAX_STACK_LENGTH / 2; half > 0; half >>= 1) {
    const text =
      stack.length <= 2 * half ? stack : `${stack.slice(0, half)}\n…\n${stack.slice(-half)}`;
    if (Buffer.byteLength(JSON.stringify(text)) <= maxBytes) return text;
  }
  return undefined;
}

/** Calls in a fast service are less than a millisecond apart. */
function withMicroseconds(time: string, epochMs: number): string {
  const microseconds = Math.min(Math.round((epochMs % 1) * 1000), 999);
  return `${time.slice(0, -1)}${String(microseconds).padStart(3, '0')}Z`;
}

export function entryOf({ item, source, stack }: ReadItem): Entry {
  const { defaults } = source;
  // The properties of a metric are its dimensions, so it does not get those of its source.
  const own =
    item.kind === 'metric'
      ? item
      : { ...item, properties: { ...defaults.properties, ...item.properties } };
  const line = encoder.encode(
    { ...own, context: { ...defaults.context, ...item.context } },
    NO_DEFAULTS,
  );
  const envelope: Fields = JSON.parse(decoder.decode(line));
  const room = MAX_ITEM_BYTES - line.length - ADDED_BYTES;
  if (room > 0) envelope.time = withMicroseconds(String(envelope.time), item.time);
  const { data } = partsOf(envelope);
  const [thrown] = listOfFields(data.exceptions);
  if (thrown && stack) thrown.stack = fitStack(stack, room);
  // With no frames the id would be the type alone, so the viewer groups by message instead.
  if (thrown && listOfFields(thrown.parsedStack).length === 0) delete data.problemId;
  return toEntry({ line: 1, text: JSON.stringify(envelope), envelope });
}
