import type { ContextFields } from '../items/context-fields.ts';
import type { Item, Properties } from '../items/items.ts';
import type { Diagnostics } from '../runtime/diagnostics.ts';

/**
 * What a client adds to every item; an item's own values win. The object never changes, so an
 * exporter can encode it once and reuse the result for as long as it is handed the same one.
 */
export interface ItemDefaults {
  readonly context: Readonly<ContextFields>;
  readonly properties: Readonly<Properties>;
  /** The output gets the standard metrics, so its back end need not derive them from the items. */
  readonly isCounted?: boolean;
  /** The app stated no `roleInstance`, so it names a host, which other processes may share. */
  readonly isInstanceDetected?: boolean;
}

/** Counts of items. `accepted` equals `sent` + `waiting` + `spooled` + all of `dropped`. */
export interface DeliveryStats {
  /** The number of items received for delivery. */
  accepted: number;
  /** The number of items delivered. */
  sent: number;
  /** The number of items now in memory or being sent. */
  waiting: number;
  /** The number of items now on disk. */
  spooled: number;
  /** The number of retries. An item counts once each time it is retried. */
  retried: number;
  /** The number of items dropped, by reason. */
  dropped: Record<string, number>;
}

/** What became of the items that a `flush()` or `close()` covered. */
export interface FlushResult {
  /** The number of items delivered. */
  sent: number;
  /** The number of items saved to disk for a later attempt. */
  spooled: number;
  /** The number of items dropped. */
  dropped: number;
  /** The number of items still in memory when the time ran out. */
  waiting: number;
}

/**
 * - `signal`: the process may end at any time, and sends go on meanwhile
 * - `deadline`: the last send is out of time, and nothing more may keep the process alive
 * - `exit`: there is no further turn of the event loop, so later items are saved as they come
 */
export type SaveMoment = 'signal' | 'deadline' | 'exit';

/** Which groups of built-in metrics go to the outputs. */
export type SentMetrics = Readonly<Record<'standard' | 'process' | 'heartbeat', boolean>>;

/** One output. It must not change an item, which the other outputs see too. */
export interface Exporter {
  readonly name: string;
  export(item: Item, defaults: ItemDefaults): void;
  /** Sends the waiting items, taking at most `timeoutMs`. It never rejects. */
  flush(timeoutMs: number): Promise<FlushResult>;
  /** Flushes, then frees all timers and sockets. Never rejects. */
  close(timeoutMs: number): Promise<FlushResult>;
  stats(): DeliveryStats;
  /** Called after the last metric item of an interval. A series with no new values has no item. */
  endInterval?(sent: SentMetrics, defaults: ItemDefaults): void;
  /** Synchronously writes the items in memory to disk, if the output has disk storage. */
  save?(moment: SaveMoment): void;
}

/** Returns a copy of the item that has the client's context fields and common properties. */
export function applyDefaults(item: Item, defaults: ItemDefaults): Item {
  return {
    ...item,
    context: { ...defaults.context, ...item.context },
    properties: { ...defaults.properties, ...item.properties },
  };
}

export function emptyStats(): DeliveryStats {
  return { accepted: 0, sent: 0, waiting: 0, spooled: 0, retried: 0, dropped: {} };
}

export function countDropped(stats: DeliveryStats, reason: string, count = 1): void {
  stats.dropped[reason] = (stats.dropped[reason] ?? 0) + count;
}

/** For an item that an output could not encode. */
export function reportInvalid(diagnostics: Diagnostics, output: string, error: unknown): void {
  const consequence = 'The item was dropped. If a hook changes items, check the types it sets.';
  diagnostics.threw(`The ${output} output`, error, consequence);
}

export function sumStats(all: readonly DeliveryStats[]): DeliveryStats {
  const sum = emptyStats();
  for (const { dropped, ...counts } of all) {
    for (const key of Object.keys(counts) as (keyof typeof counts)[]) sum[key] += counts[key];
    for (const [reason, count] of Object.entries(dropped)) countDropped(sum, reason, count);
  }
  return sum;
}

export function sumFlushResults(all: readonly FlushResult[]): FlushResult {
  const sum: FlushResult = { sent: 0, spooled: 0, dropped: 0, waiting: 0 };
  for (const result of all) {
    for (const key of Object.keys(sum) as (keyof FlushResult)[]) sum[key] += result[key];
  }
  return sum;
}
