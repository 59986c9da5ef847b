import {
  countDropped,
  type DeliveryStats,
  type Diagnostics,
  type FlushResult,
  type Item,
  type ItemDefaults,
  isFailure,
  reportInvalid,
  runUntracked,
  type SaveMoment,
  startTimer,
  type Timer,
} from '@reqsight/telemetry';
import { BatchBuilder } from './batch-builder.ts';
import { Burst } from './burst.ts';
import type { Destination } from './destination.ts';
import { Dispatcher } from './dispatcher.ts';
import type { DeliverySettings } from './options.ts';

/** In a long outage batches grow rarer, or a quiet service would leave countless tiny files. */
const LONG_OUTAGE_INTERVAL_MS = 30_000;

/** An item in the wire format. The record need only last until the next call. */
type Encode = (item: Item, defaults: ItemDefaults) => string | Uint8Array;

/** Takes items and gets them to one destination in batches. */
export class Channel {
  private readonly settings: DeliverySettings;
  private readonly burst: Burst;
  private readonly builder: BatchBuilder;
  private readonly dispatcher: Dispatcher;
  private timer: Timer | undefined;
  private isClosed = false;
  private isExiting = false;

  constructor(
    destination: Destination,
    settings: DeliverySettings,
    diagnostics: Diagnostics,
    encode: Encode,
  ) {
    this.settings = settings;
    this.burst = new Burst((item, defaults) => {
      try {
        this.addRecord(encode(item, defaults), isFailure(item));
      } catch (error) {
        const { counts } = this.dispatcher.ledger;
        counts.accepted++;
        countDropped(counts, 'invalid');
        reportInvalid(diagnostics, destination.name, error);
      }
    });
    this.builder = new BatchBuilder(Math.ceil(settings.maxBatchItems), settings.maxBatchBytes);
    this.dispatcher = new Dispatcher(destination, settings, diagnostics, (batch) =>
      this.builder.recycle(batch),
    );
  }

  add(item: Item, defaults: ItemDefaults): void {
    const { burst } = this;
    burst.add(item, defaults);
    const fillsBatch = burst.size + this.builder.count >= this.settings.maxBatchItems;
    if (fillsBatch || this.isClosed || this.isExiting) burst.release();
    else if (burst.size > 0) this.timer ??= this.sealLater();
  }

  /** `record` is copied at once. Vital records are the last to be given up. */
  addRecord(record: string | Uint8Array, isVital: boolean): void {
    const { builder, settings } = this;
    const { counts } = this.dispatcher.ledger;
    counts.accepted++;
    if (this.isClosed) {
      countDropped(counts, 'closed');
      return;
    }
    builder.add(record, isVital);
    if (this.isExiting) this.save('exit');
    else if (builder.count >= settings.maxBatchItems || builder.size >= settings.maxBatchBytes)
      this.seal();
    else this.timer ??= this.sealLater();
  }

  /** Sets what the records added from now on have in common. */
  setPreamble(preamble: Buffer): void {
    this.seal();
    this.builder.preamble = preamble;
  }

  flush(timeoutMs: number): Promise<FlushResult> {
    return this.finish(timeoutMs);
  }

  close(timeoutMs: number): Promise<FlushResult> {
    this.burst.release();
    this.isClosed = true;
    return this.finish(timeoutMs, () => this.dispatcher.stop());
  }

  save(moment: SaveMoment): void {
    this.burst.release();
    this.isExiting = moment === 'exit';
    this.stopTimer();
    runUntracked(() => {
      if (this.builder.count > 0) this.dispatcher.store.add(this.builder.seal());
      if (moment !== 'signal') this.dispatcher.pause();
      this.dispatcher.saveSync();
    });
  }

  stats(): DeliveryStats {
    const { ledger, store } = this.dispatcher;
    const stats = { ...ledger.counts, dropped: { ...ledger.counts.dropped } };
    stats.accepted += this.burst.size;
    stats.waiting = this.burst.size + this.builder.count;
    for (const { file, isCounted, count } of store.queue.all) {
      if (isCounted) stats[file ? 'spooled' : 'waiting'] += count;
    }
    return stats;
  }

  private finish(timeoutMs: number, atDeadline?: () => void): Promise<FlushResult> {
    this.sealAll();
    return runUntracked(() => this.dispatcher.flush(timeoutMs, atDeadline));
  }

  private sealLater(): Timer {
    const { intervalMs, mode } = this.settings;
    const isLongOutage = mode !== 'write-first' && this.dispatcher.isLongOutage;
    const delayMs = Math.max(intervalMs, isLongOutage ? LONG_OUTAGE_INTERVAL_MS : 0);
    return startTimer(() => this.sealAll(), delayMs);
  }

  private stopTimer(): void {
    this.timer?.close();
    this.timer = undefined;
  }

  private sealAll(): void {
    this.burst.release();
    this.seal();
  }

  private seal(): void {
    this.stopTimer();
    if (this.builder.count > 0) runUntracked(() => this.dispatcher.add(this.builder.seal()));
  }
}
