import { type Item, type ItemDefaults, itemSize } from '@reqsight/telemetry';

/** A larger buffer saves no more, and what waits makes V8 grow its young generation. */
const MAX_ITEMS = 32;
const MAX_BYTES = 128 * 1024;

/**
 * Items that wait to be encoded together. A request pushes the encoder out of the processor's
 * caches, so encoding each item as it comes costs 3 to 5 µs more.
 */
export class EncodeBuffer {
  private items: Item[] = [];
  private bytes = 0;
  private defaults!: ItemDefaults;

  constructor(private readonly write: (item: Item, defaults: ItemDefaults) => void) {}

  get size(): number {
    return this.items.length;
  }

  add(item: Item, defaults: ItemDefaults): void {
    if (defaults !== this.defaults) {
      this.flush();
      this.defaults = defaults;
    }
    // A buffer of stacks would hold up the event loop, and metrics come many at once anyway.
    const canWait = item.kind !== 'exception' && item.kind !== 'metric';
    if (canWait) this.bytes += itemSize(item);
    const isFull = this.items.push(item) >= MAX_ITEMS || this.bytes > MAX_BYTES;
    if (isFull || !canWait) this.flush();
  }

  flush(): void {
    const { items, defaults } = this;
    if (items.length === 0) return;
    this.items = [];
    this.bytes = 0;
    for (const item of items) this.write(item, defaults);
  }
}
