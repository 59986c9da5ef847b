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
const queuedRoots = globalValue(versionedKey('queued-roots'), () => new WeakSet<object>());

export function notesOf(item: Item): ItemNotes | undefined {
  return notes.get(item);
}

export function addNotes(item: Item, added: ItemNotes): void {
  notes.set(item, Object.assign(notes.get(item) ?? {}, added));
}

/** Notes that an item waits for a source map. */
export function noteQueued(item: Item): void {
  const { root, isRootItem } = notes.get(item) ?? {};
  if (root && isRootItem) queuedRoots.add(root);
}

/** Whether an operation's own item was queued, so that it reaches outputs some time after its end. */
export function isOwnItemQueued(root: object): boolean {
  return queuedRoots.has(root);
}
