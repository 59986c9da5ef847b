// What a search looks at in an item, and how it is matched.
import { EVIDENCE_PROPERTY } from '@reqsight/findings';
import type { ChainedError, ItemSummary } from '../api.ts';
import { type Fields, fieldsOf, textOf } from './values.ts';

/** Both are in lower case. They are apart so that items which differ in one can share the other. */
export interface SearchText {
  /** Names, messages and the like. Hex ids are left out, and are searched in the item itself. */
  readonly words: string;
  /** A `key=value` line for each property, with a line end before and after it. */
  readonly pairs: string;
}

type Searched = SearchText & { readonly item: ItemSummary };

const HEX = /^[\da-f]*$/;
const TEXT_FIELDS = ['name', 'message', 'url', 'data', 'source', 'type', 'target'];
/** Every item has these tags, so indexing their names would make many searches match everything. */
const COMMON_TAG = /^ai\.(?:operation\.(?:id|parentId|name)$|internal\.|cloud\.role)/;
const TERM = /(?:[^\s"]+|"[^"]*"?)+/g;

const isSearched = (key: string): boolean =>
  !key.startsWith('_MS.Proc') && key !== EVIDENCE_PROPERTY;
const oneLine = (text: string): string => text.replaceAll('\n', ' ');

export function searchTextOf(
  item: ItemSummary,
  data: Fields,
  tags: Fields,
  errors: readonly ChainedError[],
): SearchText {
  const otherIds = [item.traceId, item.spanId].filter((id = '') => !HEX.test(id));
  const words = [item.role, ...otherIds, item.resultCode];
  words.push(textOf(tags['ai.cloud.roleInstance']));
  if (item.name !== data.name && item.name !== data.message) words.push(item.name);
  for (const field of TEXT_FIELDS) words.push(textOf(data[field]));
  for (const { typeName, message, frames, stack } of errors) {
    words.push(typeName, message, stack);
    for (const frame of frames) if (!frame.isLibrary) words.push(frame.method, frame.fileName);
  }
  const pairs = [
    ...Object.entries(fieldsOf(data.properties)).filter(([key]) => isSearched(key)),
    ...Object.entries(fieldsOf(data.measurements)),
    ...Object.entries(tags).filter(([tag]) => !COMMON_TAG.test(tag)),
  ];
  const lines = pairs.map(([key, value]) => `${key}=${textOf(value) ?? ''}`);
  return {
    words: oneLine(words.filter(Boolean).join('\t')).toLowerCase(),
    pairs: ['', ...lines, ''].map(oneLine).join('\n').toLowerCase(),
  };
}

/** Remembers its last answer, since the items of a trace share their trace id and often their pairs. */
function finderOf(term: string): (text: string | undefined) => boolean {
  let last: string | undefined;
  let isInLast = false;
  return (text = '') => {
    if (text !== last) isInLast = text.includes(term);
    last = text;
    return isInLast;
  };
}

/** Returns a test of whether an item contains one of the terms from `searchTermsOf`. */
export function matcherOf(term: string): (entry: Searched) => boolean {
  const isInPairs = finderOf(term);
  if (term.startsWith('\n')) return ({ pairs }) => isInPairs(pairs);
  const isInText = ({ words, pairs }: Searched) => words.includes(term) || isInPairs(pairs);
  if (!HEX.test(term)) return isInText;
  const isInTraceId = finderOf(term);
  return (entry) =>
    isInTraceId(entry.item.traceId) || entry.item.spanId?.includes(term) || isInText(entry);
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
