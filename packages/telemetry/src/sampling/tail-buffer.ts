import { itemSize } from '../items/size.ts';
import { InFlightMap } from '../runtime/in-flight-map.ts';
import { startInterval, type Timer } from '../runtime/timers.ts';
import type { HeldEntry, OperationSample } from './operation-sample.ts';
import { type Entry, type ItemSink, sendAtRate } from './sink.ts';

const MAX_ITEMS_PER_OPERATION = 1000;
const MAX_ITEMS = 10_000;
const MAX_BYTES = 32 * 1024 * 1024;
const SWEEP_INTERVAL_MS = 1000;
/** The longest wait for an item that will be sent in any case and only needs its weight. */
const MAX_WAIT_MS = 30_000;

/**
 * Holds the items of running operations until their outcome is known. Items that the hash keeps
 * wait too, because every failure must get weight 1. If only the failures that the hash drops got
 * weight 1, failures would be counted nearly twice.
 */
export class TailBuffer {
  size = 0;
  private bytes = 0;
  /** The operations with held items, ordered by when each first held one. */
  private readonly samples = new InFlightMap<OperationSample, true>();
  private timer: Timer | undefined = undefined;

  constructor(private readonly sink: ItemSink) {}

  /** Sends or drops the item according to the hash of its trace id. */
  settle(sample: OperationSample, entry: Entry): void {
    if (sample.keeps(entry.item)) sendAtRate(this.sink, entry, sample.percentFor(entry.item.kind));
    else this.sink.drop('sampled');
  }

  /** Holds an item. A full buffer evicts the oldest, as those just before a failure help most. */
  add(sample: OperationSample, entry: Entry): void {
    const bytes = itemSize(entry.item);
    sample.held.push({ item: entry.item, defaults: entry.defaults, bytes });
    this.size++;
    this.bytes += bytes;
    this.samples.set(sample, true);
    if (sample.held.length > MAX_ITEMS_PER_OPERATION) this.evictOldest(sample);
    while (this.size > MAX_ITEMS || this.bytes > MAX_BYTES) {
      this.evictOldest(this.samples.keys().next().value as OperationSample);
    }
    this.timer ??= startInterval(() => this.sweep(), SWEEP_INTERVAL_MS);
  }

  keepAll(sample: OperationSample): void {
    sample.decision = 'keep-all';
    for (const { item, defaults } of this.takeAll(sample)) this.sink.send(item, defaults);
  }

  settleAll(sample: OperationSample): void {
    for (const entry of this.takeAll(sample)) this.settle(sample, entry);
  }

  /** Sends the held items that will be kept whatever the outcome of their operation. */
  drain(): void {
    for (const sample of [...this.samples.keys()]) this.sendCertain(sample);
  }

  close(): void {
    for (const sample of [...this.samples.keys()]) this.settleAll(sample);
    this.stopTimer();
  }

  private sendCertain(sample: OperationSample): void {
    if (sample.isOverdue) this.keepAll(sample);
    const certain = sample.held.filter(({ item }) => sample.keeps(item));
    if (certain.length === 0) return;
    sample.held = sample.held.filter(({ item }) => !sample.keeps(item));
    this.noteRemoval(sample, certain);
    for (const entry of certain) this.settle(sample, entry);
  }

  private sweep(): void {
    for (const sample of [...this.samples.keys()]) {
      if (sample.isOverdue || sample.ageMs > MAX_WAIT_MS) this.sendCertain(sample);
    }
    if (this.size === 0) this.stopTimer();
  }

  private evictOldest(sample: OperationSample): void {
    const entry = sample.held.shift() as HeldEntry;
    this.noteRemoval(sample, [entry]);
    if (!sample.keeps(entry.item)) sample.lost++;
    this.settle(sample, entry);
  }

  private takeAll(sample: OperationSample): Entry[] {
    const { held } = sample;
    if (held.length === 0) return held;
    sample.held = [];
    this.noteRemoval(sample, held);
    return held;
  }

  private noteRemoval(sample: OperationSample, removed: readonly HeldEntry[]): void {
    this.size -= removed.length;
    for (const { bytes } of removed) this.bytes -= bytes;
    if (sample.held.length === 0) this.samples.delete(sample);
  }

  private stopTimer(): void {
    this.timer?.close();
    this.timer = undefined;
  }
}
