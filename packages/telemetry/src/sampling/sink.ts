import type { Item } from '../items/items.ts';
import type { ItemDefaults } from '../pipeline/exporter.ts';

/** An item with the defaults that were in force as it passed the hooks. */
export interface Entry {
  readonly item: Item;
  readonly defaults: ItemDefaults;
}

export interface ItemSink {
  send(item: Item, defaults: ItemDefaults): void;
  drop(reason: string): void;
}

/**
 * Sends an item with its sample rate, so that it also counts for similar items that were dropped.
 */
export function sendAtRate(sink: ItemSink, { item, defaults }: Entry, percent: number): void {
  // A hook may have sampled too.
  item.sampleRate = percent * (item.sampleRate / 100);
  sink.send(item, defaults);
}
