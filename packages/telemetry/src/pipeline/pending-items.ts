import type { Item } from '../items/items.ts';
import { itemSize } from '../items/size.ts';
import { InFlightMap } from '../runtime/in-flight-map.ts';
import { startTimer, type Timer } from '../runtime/timers.ts';
import type { ItemOwner } from './item-context.ts';

const MAX_ITEMS_PER_OPERATION = 100;
const MAX_ITEMS = 10_000;
const MAX_BYTES = 16 * 1024 * 1024;
const MAX_WAIT_MS = 1000;

type Waiting = [item: Item, operation: ItemOwner, bytes: number];
type Pass = (item: Item, operation: ItemOwner) => void;

/**
 * Holds a request's child items until the request ends. They carry its name, and a middleware can
 * log or make a call before the route that provides the name has matched.
 */
export class PendingItems {
  size = 0;
  private bytes = 0;
  private readonly byRoot = new InFlightMap<ItemOwner, Waiting[]>();
  private timer: Timer | undefined;

  constructor(private readonly pass: Pass) {}

  add(item: Item, operation: ItemOwner): void {
    const { root } = operation;
    const waiting = this.byRoot.get(root) ?? [];
    if (waiting.length === 0) this.byRoot.set(root, waiting);
    const bytes = itemSize(item);
    waiting.push([item, operation, bytes]);
    this.size++;
    this.bytes += bytes;
    const isFull = this.size >= MAX_ITEMS || this.bytes >= MAX_BYTES;
    if (isFull || waiting.length >= MAX_ITEMS_PER_OPERATION) this.release(root);
    this.timer ??= startTimer(() => this.releaseNamed(), MAX_WAIT_MS);
  }

  release(root: ItemOwner): void {
    const waiting = this.size === 0 ? undefined : this.byRoot.get(root);
    if (waiting === undefined) return;
    this.byRoot.delete(root);
    this.size -= waiting.length;
    for (const [item, operation, bytes] of waiting) {
      this.bytes -= bytes;
      this.pass(item, operation);
    }
  }

  releaseAll(): void {
    this.timer?.close();
    this.timer = undefined;
    for (const root of [...this.byRoot.keys()]) this.release(root);
  }

  /** Releases the items of named requests, so a long download or stream does not delay them. */
  private releaseNamed(): void {
    for (const root of [...this.byRoot.keys()]) if (root.isNamed) this.release(root);
    if (this.size > 0) this.timer?.refresh();
    else this.timer = undefined;
  }
}
