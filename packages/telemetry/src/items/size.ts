import type { DependencyItem, Item, RequestItem } from './items.ts';

/** The approximate memory overhead of one item, and below it of one field or stack frame. */
const ITEM_BYTES = 400;
const MEMBER_BYTES = 32;
const BYTES_PER_CHARACTER = 2;

function textSize(text: unknown): number {
  return typeof text === 'string' ? text.length * BYTES_PER_CHARACTER : 0;
}

function membersSize(members: object | undefined): number {
  let size = 0;
  for (const key in members) {
    size += MEMBER_BYTES + textSize(key) + textSize(members[key as keyof object]);
  }
  return size;
}

/** About how many bytes of memory a waiting item holds. */
export function itemSize(item: Item): number {
  const size =
    ITEM_BYTES +
    membersSize(item.properties) +
    membersSize(item.measurements) +
    membersSize(item.context);
  // The common kinds have their fields named, because enumerating them all is slow.
  switch (item.kind) {
    case 'request':
      return size + spanSize(item) + textSize(item.url) + textSize(item.source);
    case 'dependency':
      return size + spanSize(item) + textSize(item.data) + textSize(item.target);
    case 'trace':
      return size + textSize(item.message);
    case 'exception': {
      const parts = item.exceptions.flatMap((detail) => [detail, ...detail.frames]);
      return parts.reduce((sum, part) => sum + membersSize(part), size);
    }
    default:
      return size + membersSize(item);
  }
}

function spanSize({ name, resultCode, links, traceState }: RequestItem | DependencyItem): number {
  const text = textSize(name) + textSize(resultCode) + textSize(traceState);
  return text + (links?.length ?? 0) * 4 * MEMBER_BYTES;
}
