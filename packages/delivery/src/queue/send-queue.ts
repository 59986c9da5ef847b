import type { Batch } from '../batching/batch.ts';
import type { DeliverySettings } from '../options.ts';
import type { SpoolFile } from '../spool/names.ts';
import type { Spool } from '../spool/spool.ts';
import type { DeliveryCounts, DropReason } from './delivery-counts.ts';
import { diskBytesOf, QueueIndex } from './queue-index.ts';
import { partOf, type QueuedBatch, queuedFromBatch, queuedFromFile } from './queued-batch.ts';

/** Each write holds a file descriptor and a compressor, which the app needs too. */
const MAX_WRITES = 4;
/**
 * Space is freed down to this share of a limit, so that the next batch does not cause another sort.
 */
const LOW_WATER_MARK = 0.95;

const oldestFirst = (a: QueuedBatch, b: QueuedBatch): number => a.createdAt - b.createdAt;

/**
 * Holds all undelivered batches, and moves them to disk or drops them to stay within the limits.
 */
export class SendQueue {
  readonly index = new QueueIndex();
  lastSerial = 0;
  private readonly lastWrites: Promise<void>[] = Array(MAX_WRITES).fill(Promise.resolve());
  private bytesSinceScan = 0;

  constructor(
    private readonly settings: DeliverySettings,
    private readonly counts: DeliveryCounts,
    private readonly spool: Spool | undefined,
  ) {}

  get canSave(): boolean {
    return this.spool?.isWritable === true;
  }

  add(batch: Batch): QueuedBatch {
    const queued = queuedFromBatch(++this.lastSerial, batch);
    this.index.add(queued);
    return queued;
  }

  /** Updates the queue with the spool files that other processes have added or taken. */
  scan(): void {
    const { index } = this;
    const listed = new Map(this.spool?.list().map((file) => [file.name, file]));
    for (const queued of index.all) {
      if (queued.file && !listed.delete(queued.file.name) && !queued.isSending)
        this.forgetTakenFile(queued);
    }
    for (const file of listed.values()) index.add(queuedFromFile(++this.lastSerial, file));
    this.bytesSinceScan = 0;
    const expiry = Date.now() - this.settings.maxAgeMs;
    for (const queued of index.idle()) if (queued.createdAt < expiry) this.drop(queued, 'expired');
  }

  /** Marks a batch as being sent. Returns false if it has expired or another process claimed it. */
  claim(queued: QueuedBatch): boolean {
    if (Date.now() - queued.createdAt > this.settings.maxAgeMs) this.drop(queued, 'expired');
    else if (queued.file && !this.spool?.claim(queued.file)) this.forgetTakenFile(queued);
    else {
      this.counts.adopt(queued);
      this.index.update(queued, { isSending: true });
    }
    return queued.isSending;
  }

  /** Returns a claimed batch to the end of the queue, so that it cannot block the others. */
  putBack(queued: QueuedBatch): void {
    if (queued.file) this.spool?.release(queued.file);
    this.index.update(queued, { isSending: false, batch: queued.file ? undefined : queued.batch });
  }

  /** Replaces a batch with its remaining parts. The parts are saved before its file is deleted. */
  replace(queued: QueuedBatch, rest: readonly Batch[]): QueuedBatch[] {
    const parts = rest.map((batch) => partOf(queued, batch));
    this.index.delete(queued);
    for (const part of parts) this.index.add(part);
    if (queued.file) {
      for (const part of parts) this.saveSync(part);
      this.spool?.remove(queued.file);
    }
    return parts;
  }

  /** Moves a batch to disk, or copies one that is being sent. If that fails, it stays in memory. */
  async save(whole: QueuedBatch): Promise<void> {
    if (!this.canSave || !this.index.unsaved.has(whole) || whole.isWriting) return;
    const writes = this.splitByPriority(whole).map((queued) => {
      this.index.update(queued, { isWriting: true });
      const write = (this.lastWrites.shift() as Promise<void>).then(() => this.write(queued));
      this.lastWrites.push(write);
      return write;
    });
    await Promise.all(writes);
    await this.spool?.syncFolder();
  }

  /** Saves a batch as `save` does, but synchronously. */
  saveSync(whole: QueuedBatch): void {
    if (!this.spool || !this.index.unsaved.has(whole)) return;
    for (const queued of this.splitByPriority(whole)) {
      this.attachFile(queued, this.spool.writeSync(queued.batch as Batch));
    }
  }

  drop(queued: QueuedBatch, reason: DropReason): void {
    this.index.delete(queued);
    if (queued.file && !this.spool?.remove(queued.file)) this.counts.takenByOtherProcess(queued);
    else this.counts.dropped(queued, reason);
  }

  /** This is synchronous, because the event loop gets no turn during a burst of items. */
  limitMemory(): void {
    const { index } = this;
    const { maxMemoryBytes } = this.settings;
    const moveToDisk = (queued: QueuedBatch): void => {
      if (this.canSave) this.saveSync(queued);
    };
    const dropBatch = (queued: QueuedBatch): void => this.drop(queued, 'memory-full');
    const dropLowPriority = (queued: QueuedBatch): void => {
      for (const part of this.splitByPriority(queued))
        if (!part.batch?.priority[0]) dropBatch(part);
    };
    if (index.memoryBytes <= maxMemoryBytes) return;
    for (const freeMemory of [moveToDisk, dropLowPriority, dropBatch]) {
      for (const queued of [...index.unsaved].sort(oldestFirst)) {
        if (index.memoryBytes <= maxMemoryBytes * LOW_WATER_MARK) return;
        if (!queued.isSending && index.unsaved.has(queued)) freeMemory(queued);
      }
    }
  }

  private async write(queued: QueuedBatch): Promise<void> {
    // During either await, the batch may be delivered, dropped, or saved by saveSync().
    const isWanted = (): boolean => this.index.unsaved.has(queued);
    const file =
      isWanted() && this.canSave ? await this.spool?.write(queued.batch as Batch) : undefined;
    if (isWanted()) this.attachFile(queued, file);
    else if (file) this.spool?.remove(file);
  }

  /**
   * Splits a mixed batch, so that its ordinary records can be dropped and its priority ones kept.
   */
  private splitByPriority(queued: QueuedBatch): QueuedBatch[] {
    const batch = queued.batch as Batch;
    const isMixed = batch.priority.includes(0) && batch.priority.includes(1);
    // A batch being sent must stay whole, because the reply refers to records by their index.
    if (!isMixed || queued.isSending) return [queued];
    const parts = batch.partition((index) => batch.priority[index] === 1);
    return this.replace(queued, parts);
  }

  /** Records a batch's new file. The file stays claimed if the batch is being sent. */
  private attachFile(queued: QueuedBatch, file: SpoolFile | undefined): void {
    const { isSending, batch } = queued;
    this.index.update(queued, { isWriting: false });
    if (!file || !(isSending ? this.spool?.claim(file) : this.spool?.release(file))) return;
    this.index.update(queued, { file, batch: isSending ? batch : undefined });
    this.bytesSinceScan += diskBytesOf(queued);
    // Other processes fill the same folder, so recount its size well before the limit is reached.
    if (this.bytesSinceScan > this.settings.maxSpoolBytes / 20) this.scan();
    this.limitDisk();
  }

  private limitDisk(): void {
    const { index } = this;
    const { maxSpoolBytes } = this.settings;
    if (index.diskBytes <= maxSpoolBytes) return;
    const rank = (queued: QueuedBatch): number => Number(queued.file?.isPriority);
    const files = index.idle().filter((queued) => queued.file);
    for (const queued of files.sort((a, b) => rank(a) - rank(b) || oldestFirst(a, b))) {
      if (index.diskBytes <= maxSpoolBytes * LOW_WATER_MARK) return;
      this.drop(queued, 'spool-full');
    }
  }

  private forgetTakenFile(queued: QueuedBatch): void {
    this.index.delete(queued);
    this.counts.takenByOtherProcess(queued);
  }
}
