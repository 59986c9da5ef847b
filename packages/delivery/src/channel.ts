import {
  countDropped,
  type DeliveryStats,
  type Diagnostics,
  type Exporter,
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
import { BatchBuilder } from './batching/batch-builder.ts';
import { EncodeBuffer } from './batching/encode-buffer.ts';
import type { DeliverySettings } from './options.ts';
import type { AnyDestination } from './sending/batch-transport.ts';
import { Dispatcher } from './sending/dispatcher.ts';

/** A long outage uses this longer interval, or a quiet service would write many tiny files. */
const LONG_OUTAGE_INTERVAL_MS = 30_000;

/** Encodes an item in the wire format. The result only has to stay valid until the next call. */
type Encode = (item: Item, defaults: ItemDefaults) => string | Uint8Array;

/** Encodes items, collects them into batches and delivers those to one destination. */
export class Channel implements Exporter {
  readonly name: string;
  private readonly buffer: EncodeBuffer;
  private readonly builder: BatchBuilder;
  private readonly dispatcher: Dispatcher;
  private timer: Timer | undefined;
  private isClosed = false;
  private isExiting = false;

  constructor(
    destination: AnyDestination,
    private readonly settings: DeliverySettings,
    diagnostics: Diagnostics,
    encode: Encode,
  ) {
    this.name = destination.name;
    this.buffer = new EncodeBuffer((item, defaults) => {
      try {
        this.addRecord(encode(item, defaults), isFailure(item));
      } catch (error) {
        const { totals } = this.dispatcher.counts;
        totals.accepted++;
        countDropped(totals, 'invalid');
        reportInvalid(diagnostics, destination.name, error);
      }
    });
    this.builder = new BatchBuilder(Math.ceil(settings.maxBatchItems), settings.maxBatchBytes);
    this.dispatcher = new Dispatcher(destination, settings, diagnostics, (batch) =>
      this.builder.recycle(batch),
    );
  }

  export(item: Item, defaults: ItemDefaults): void {
    const { buffer } = this;
    buffer.add(item, defaults);
    const fillsBatch = buffer.size + this.builder.count >= this.settings.maxBatchItems;
    if (fillsBatch || this.isClosed || this.isExiting) buffer.flush();
    else if (buffer.size > 0) this.timer ??= this.sealLater();
  }

  /** Copies an encoded record into the open batch. Priority records are dropped last. */
  addRecord(record: string | Uint8Array, isPriority: boolean): void {
    const { builder, settings } = this;
    const { totals } = this.dispatcher.counts;
    totals.accepted++;
    if (this.isClosed) {
      countDropped(totals, 'closed');
      return;
    }
    builder.add(record, isPriority);
    if (this.isExiting) this.save('exit');
    else if (builder.count >= settings.maxBatchItems || builder.size >= settings.maxBatchBytes)
      this.seal();
    else this.timer ??= this.sealLater();
  }

  /** Ends the open batch, and sets the bytes that all later records share. */
  setPreamble(preamble: Buffer): void {
    this.seal();
    this.builder.preamble = preamble;
  }

  flush(timeoutMs: number): Promise<FlushResult> {
    this.sealAll();
    return runUntracked(() => this.dispatcher.flush(timeoutMs));
  }

  close(timeoutMs: number): Promise<FlushResult> {
    this.sealAll();
    this.isClosed = true;
    return runUntracked(() => this.dispatcher.flush(timeoutMs, () => this.dispatcher.stop()));
  }

  save(moment: SaveMoment): void {
    this.buffer.flush();
    this.isExiting = moment === 'exit';
    this.stopTimer();
    runUntracked(() => {
      if (this.builder.count > 0) this.dispatcher.queue.add(this.builder.seal());
      if (moment !== 'signal') this.dispatcher.pause();
      this.dispatcher.saveSync();
    });
  }

  stats(): DeliveryStats {
    const { counts, queue } = this.dispatcher;
    const stats = { ...counts.totals, dropped: { ...counts.totals.dropped } };
    stats.accepted += this.buffer.size;
    stats.waiting = this.buffer.size + this.builder.count;
    for (const { file, isCounted, count } of queue.index.all) {
      if (isCounted) stats[file ? 'spooled' : 'waiting'] += count;
    }
    return stats;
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
    this.buffer.flush();
    this.seal();
  }

  private seal(): void {
    this.stopTimer();
    if (this.builder.count > 0) runUntracked(() => this.dispatcher.add(this.builder.seal()));
  }
}
