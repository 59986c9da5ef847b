import {
  isGenAiContent,
  MAX_GEN_AI_CONTENT,
  type Measurements,
  type Properties,
  truncate,
} from '@reqsight/telemetry';
import { COLON, COMMA, fragment, type LineWriter } from './line-writer.ts';

const MAX_KEY_LENGTH = 150;
export const MAX_VALUE_LENGTH = 8192;
const MEASUREMENTS = fragment('},"measurements":{');

/** Long keys may differ only in the truncated part, so each gets its position as a suffix. */
function fitKey(key: string, place: number): string {
  if (key.length <= MAX_KEY_LENGTH) return key || '(empty)';
  const suffix = String(place);
  return truncate(key, MAX_KEY_LENGTH - suffix.length) + suffix;
}

function quoteGenAiContent(text: string): string {
  const { read } = new TextEncoder().encodeInto(text, new Uint8Array(MAX_GEN_AI_CONTENT));
  // The mark of the cut takes up to two bytes more than the character that it replaces.
  return JSON.stringify(read === text.length ? text : truncate(text, read - 2));
}

/** Writes the members of the `properties` object, each with a comma after it. */
export function writeProperties(
  writer: LineWriter,
  properties: Readonly<Properties>,
  maxLength: number,
): void {
  let place = 0;
  for (const key in properties) {
    // A line that is too long is written again, shorter, so the rest would be wasted work.
    if (!writer.fits) return;
    writer.quoted(fitKey(key, place++), MAX_KEY_LENGTH);
    writer.byte(COLON);
    const value = String(properties[key]);
    const mayBeLong = value.length > maxLength && maxLength === MAX_VALUE_LENGTH;
    if (mayBeLong && isGenAiContent(key)) writer.pastLimit(quoteGenAiContent(value));
    else writer.quoted(value, maxLength);
    writer.byte(COMMA);
  }
}

/** If there are measurements, closes `properties` and writes them, each with a comma after it. */
export function writeMeasurements(writer: LineWriter, measurements: Readonly<Measurements>): void {
  let place = 0;
  for (const key in measurements) {
    if (!writer.fits) return;
    if (place === 0) writer.close(MEASUREMENTS);
    writer.quoted(fitKey(key, place++), MAX_KEY_LENGTH);
    writer.json(`:${measurements[key]},`);
  }
}
