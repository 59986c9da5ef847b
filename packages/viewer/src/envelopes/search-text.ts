// Each item is searched as one lower-case string, in which a property is a line of its own.
import type { ChainedError, ItemSummary } from '../api.ts';
import { type Fields, fieldsOf, textOf } from './values.ts';

const TEXT_FIELDS = ['name', 'message', 'url', 'data', 'source', 'type', 'target'];
/** Every item has these tags, so indexing their names would make many searches match everything. */
const COMMON_TAG = /^ai\.(?:operation\.(?:id|parentId|name)$|internal\.|cloud\.role)/;
const TERM = /(?:[^\s"]+|"[^"]*"?)+/g;

const oneLine = (text: string): string => text.replaceAll('\n', ' ');

export function searchTextOf(
  item: ItemSummary,
  data: Fields,
  tags: Fields,
  errors: readonly ChainedError[],
): string {
  const words = [item.role, item.traceId, item.spanId, item.resultCode];
  words.push(textOf(tags['ai.cloud.roleInstance']));
  if (item.name !== data.name && item.name !== data.message) words.push(item.name);
  for (const field of TEXT_FIELDS) words.push(textOf(data[field]));
  for (const { typeName, message, frames, stack } of errors) {
    words.push(typeName, message, stack);
    for (const frame of frames) if (!frame.isLibrary) words.push(frame.method, frame.fileName);
  }
  const pairs = [
    ...Object.entries(fieldsOf(data.properties)).filter(([key]) => !key.startsWith('_MS.Proc')),
    ...Object.entries(fieldsOf(data.measurements)),
    ...Object.entries(tags).filter(([tag]) => !COMMON_TAG.test(tag)),
  ];
  const lines = pairs.map(([key, value]) => `${key}=${textOf(value) ?? ''}`);
  return [words.filter(Boolean).join('\t'), ...lines, ''].map(oneLine).join('\n').toLowerCase();
}

/** Splits a query into the strings that an item's search text must all contain. */
export function searchTermsOf(query: string): string[] {
  const terms = query.toLowerCase().replace(/[“”]/g, '"').match(TERM) ?? [];
  return terms.map((term) => {
    const text = term.replaceAll('"', '');
    const isProperty = /^(?:[^"=?]+|"[^"=]+")=/.test(term);
    if (!isProperty) return text;
    return text.indexOf('=') === text.length - 1 ? `\n${text}` : `\n${text}\n`;
  });
}
