import { globalValue, versionedKey } from '@reqsight/correlation';
import type { Item } from '../items/items.ts';

/**
 * What is known about an item in development, or with the `findings` option. It is kept beside the
 * item, so that hooks, outputs and tests see the same items as without it.
 */
export interface ItemNotes {
  /** The request or job that the item belongs to. */
  root?: object;
  /** Whether that operation had ended when the item was recorded. */
  isLate?: boolean;
  /** Whether this is that operation's own item. */
  isRootItem?: boolean;
  /** The `findings` package gathers and reads this. */
  evidence?: object;
}

const notes = globalValue(versionedKey('item-notes'), () => new WeakMap<Item, ItemNotes>());

export function notesOf(item: Item): ItemNotes | undefined {
  return notes.get(item);
}

export function addNotes(item: Item, added: ItemNotes): void {
  notes.set(item, Object.assign(notes.get(item) ?? {}, added));
}
