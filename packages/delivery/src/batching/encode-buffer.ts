import { type Item, type ItemDefaults, itemSize } from '@reqsight/telemetry';

/** A larger buffer saves little more time. */
const MAX_ITEMS = 16;
/** Items that wait while many requests pass make V8 grow its young generation. */
const MAX_REQUESTS = 3;
const MAX_BYTES = 128 * 1024;

/**
 * Holds items so that they are encoded together. Serving a request pushes the encoder out of the
 * CPU caches, so encoding each item as it arrives costs 3 to 5 µs more.
 */
export class EncodeBuffer {
  private items: Item[] = [];
  private bytes = 0;
  private requests = 0;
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
    // Encoding many stack traces at once would block the event loop, and metrics already arrive in
    // groups, so neither kind waits.
    const canWait = item.kind !== 'exception' && item.kind !== 'metric';
    if (canWait) this.bytes += itemSize(item);
    if (item.kind === 'request') this.requests++;
    const isFull =
      this.items.push(item) >= MAX_ITEMS || this.requests >= MAX_REQUESTS || this.bytes > MAX_BYTES;
    if (isFull || !canWait) this.flush();
  }

  flush(): void {
    const { items, defaults } = this;
    if (items.length === 0) return;
    this.items = [];
    this.bytes = this.requests = 0;
    for (const item of items) this.write(item, defaults);
  }
}
