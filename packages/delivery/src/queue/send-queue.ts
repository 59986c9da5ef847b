import type { Batch } from '../batching/batch.ts';
import type { DeliverySettings } from '../options.ts';
import type { SpoolFile } from '../spool/names.ts';
import type { Spool } from '../spool/spool.ts';
import type { DeliveryCounts, DropReason } from './delivery-counts.ts';
import { diskBytesOf, QueueIndex } from './queue-index.ts';
import { partOf, type QueuedBatch, queuedFromBatch, queuedFromFile } from './queued-batch.ts';

/** Each write holds a file descriptor and a compressor, of which the app needs its share. */
const MAX_WRITES = 4;
/** Making room goes a little past the limit, so that the next queued does not sort them all again. */
const LOW_WATER_MARK = 0.95;

const oldestFirst = (a: QueuedBatch, b: QueuedBatch): number => a.createdAt - b.createdAt;

/** Holds all undelivered batches, and moves or gives them up to stay within the limits. */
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

  /** Learns which files other processes have left and taken. */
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

  /** Takes a queued up for sending. False if it is too old, or another process was quicker. */
  claim(queued: QueuedBatch): boolean {
    if (Date.now() - queued.createdAt > this.settings.maxAgeMs) this.drop(queued, 'expired');
    else if (queued.file && !this.spool?.claim(queued.file)) this.forgetTakenFile(queued);
    else {
      this.counts.adopt(queued);
      this.index.update(queued, { isSending: true });
    }
    return queued.isSending;
  }

  /** Puts a claimed queued back as it was, behind the others, so that it cannot hold them up. */
  putBack(queued: QueuedBatch): void {
    if (queued.file) this.spool?.release(queued.file);
    this.index.update(queued, { isSending: false, batch: queued.file ? undefined : queued.batch });
  }

  /** Swaps a queued for what is left of it. Parts of a file are on disk before the file goes. */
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

  /** Moves a queued to disk, or copies one that is being sent. If that fails, it stays in memory. */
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

  /** The same at once. */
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

  /** Synchronous, because a buffer of items gives the event loop no turn. */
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
    // At either await, the queued may have been delivered, dropped, or saved by saveSync().
    const isWanted = (): boolean => this.index.unsaved.has(queued);
    const file =
      isWanted() && this.canSave ? await this.spool?.write(queued.batch as Batch) : undefined;
    if (isWanted()) this.attachFile(queued, file);
    else if (file) this.spool?.remove(file);
  }

  /** Apart, the ordinary records can be given up and the priority ones kept. */
  private splitByPriority(queued: QueuedBatch): QueuedBatch[] {
    const batch = queued.batch as Batch;
    const isMixed = batch.priority.includes(0) && batch.priority.includes(1);
    // A reply names records by their place in the batch that was sent.
    if (!isMixed || queued.isSending) return [queued];
    return this.replace(
      queued,
      batch.partition((index) => batch.priority[index] === 1),
    );
  }

  /** The file of a queued that is being sent stays claimed. */
  private attachFile(queued: QueuedBatch, file: SpoolFile | undefined): void {
    const { isSending, batch } = queued;
    this.index.update(queued, { isWriting: false });
    if (!file || !(isSending ? this.spool?.claim(file) : this.spool?.release(file))) return;
    this.index.update(queued, { file, batch: isSending ? batch : undefined });
    this.bytesSinceScan += diskBytesOf(queued);
    // Other processes fill the same folder, so the count is renewed well before it could matter.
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
