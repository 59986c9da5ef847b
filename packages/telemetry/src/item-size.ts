import type { Item } from './items.ts';

/** About what the objects of one item weigh, and those of one field or stack frame. */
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

/** An upper estimate of the memory that a waiting item holds, in bytes. */
export function itemSize(item: Item): number {
  let size = ITEM_BYTES + membersSize(item.properties) + membersSize(item.measurements);
  size += membersSize(item.context);
  if (item.kind === 'dependency') {
    // The commonest kind by far, so its fields are named instead of enumerated.
    size += textSize(item.name) + textSize(item.data) + textSize(item.target) + textSize(item.id);
    return size + textSize(item.type) + textSize(item.resultCode) + linksSize(item);
  }
  if (item.kind === 'trace') return size + textSize(item.message);
  if (item.kind === 'exception') {
    for (const detail of item.exceptions) {
      size += membersSize(detail);
      for (const frame of detail.frames) size += membersSize(frame);
    }
  }
  return size + membersSize(item);
}

function linksSize({ links }: { links: readonly unknown[] | undefined }): number {
  return (links?.length ?? 0) * 4 * MEMBER_BYTES;
}
