import type { Batch } from './batch.ts';
import type { DropReason, Ledger } from './ledger.ts';
import type { DeliverySettings } from './options.ts';
import { type Parcel, parcelOfBatch, parcelOfFile, partOf } from './parcel.ts';
import { diskOf, Queue } from './queue.ts';
import type { SpoolFile } from './spool/names.ts';
import type { Spool } from './spool/spool.ts';

/** Each write holds a file descriptor and a compressor, of which the app needs its share. */
const MAX_WRITES = 4;
/** Making room goes a little past the limit, so that the next parcel does not sort them all again. */
const LOW_WATER_MARK = 0.95;

const oldestFirst = (a: Parcel, b: Parcel): number => a.createdAt - b.createdAt;

/** Holds all undelivered parcels, and moves or gives them up to stay within the limits. */
export class Store {
  readonly queue = new Queue();
  lastSerial = 0;
  private readonly settings: DeliverySettings;
  private readonly ledger: Ledger;
  private readonly spool: Spool | undefined;
  private readonly lastWrites: Promise<void>[] = Array(MAX_WRITES).fill(Promise.resolve());
  private bytesSinceScan = 0;

  constructor(settings: DeliverySettings, ledger: Ledger, spool: Spool | undefined) {
    this.settings = settings;
    this.ledger = ledger;
    this.spool = spool;
  }

  get canSave(): boolean {
    return this.spool?.isWritable === true;
  }

  add(batch: Batch): Parcel {
    const parcel = parcelOfBatch(++this.lastSerial, batch);
    this.queue.add(parcel);
    return parcel;
  }

  /** Learns which files other processes have left and taken. */
  scan(): void {
    const { queue } = this;
    const listed = new Map(this.spool?.list().map((file) => [file.name, file]));
    for (const parcel of queue.all) {
      if (parcel.file && !listed.delete(parcel.file.name) && !parcel.isSending) this.lose(parcel);
    }
    for (const file of listed.values()) queue.add(parcelOfFile(++this.lastSerial, file));
    this.bytesSinceScan = 0;
    const expiry = Date.now() - this.settings.maxAgeMs;
    for (const parcel of queue.idle()) if (parcel.createdAt < expiry) this.drop(parcel, 'expired');
  }

  /** Takes a parcel up for sending. False if it is too old, or another process was quicker. */
  claim(parcel: Parcel): boolean {
    if (Date.now() - parcel.createdAt > this.settings.maxAgeMs) this.drop(parcel, 'expired');
    else if (parcel.file && !this.spool?.claim(parcel.file)) this.lose(parcel);
    else {
      this.ledger.adopt(parcel);
      this.queue.update(parcel, { isSending: true });
    }
    return parcel.isSending;
  }

  /** Puts a claimed parcel back as it was, behind the others, so that it cannot hold them up. */
  putBack(parcel: Parcel): void {
    if (parcel.file) this.spool?.release(parcel.file);
    this.queue.update(parcel, { isSending: false, batch: parcel.file ? undefined : parcel.batch });
  }

  /** Swaps a parcel for what is left of it. Parts of a file are on disk before the file goes. */
  replace(parcel: Parcel, rest: readonly Batch[]): Parcel[] {
    const parts = rest.map((batch) => partOf(parcel, batch));
    this.queue.delete(parcel);
    for (const part of parts) this.queue.add(part);
    if (parcel.file) {
      for (const part of parts) this.saveSync(part);
      this.spool?.remove(parcel.file);
    }
    return parts;
  }

  /** Moves a parcel to disk, or copies one that is being sent. If that fails, it stays in memory. */
  async save(whole: Parcel): Promise<void> {
    if (!this.canSave || !this.queue.unsaved.has(whole) || whole.isWriting) return;
    const writes = this.separateVital(whole).map((parcel) => {
      this.queue.update(parcel, { isWriting: true });
      const write = (this.lastWrites.shift() as Promise<void>).then(() => this.write(parcel));
      this.lastWrites.push(write);
      return write;
    });
    await Promise.all(writes);
    await this.spool?.syncFolder();
  }

  /** The same at once. */
  saveSync(whole: Parcel): void {
    if (!this.spool || !this.queue.unsaved.has(whole)) return;
    for (const parcel of this.separateVital(whole)) {
      this.keepFile(parcel, this.spool.writeSync(parcel.batch as Batch));
    }
  }

  drop(parcel: Parcel, reason: DropReason): void {
    this.queue.delete(parcel);
    if (parcel.file && !this.spool?.remove(parcel.file)) this.ledger.handedOver(parcel);
    else this.ledger.dropped(parcel, reason);
  }

  /** Synchronous, because a burst of items gives the event loop no turn. */
  limitMemory(): void {
    const { queue } = this;
    const { maxMemoryBytes } = this.settings;
    const spill = (parcel: Parcel): void => {
      if (this.canSave) this.saveSync(parcel);
    };
    const shed = (parcel: Parcel): void => this.drop(parcel, 'memory-full');
    const shedOrdinary = (parcel: Parcel): void => {
      for (const part of this.separateVital(parcel)) if (!part.batch?.vital[0]) shed(part);
    };
    if (queue.memoryBytes <= maxMemoryBytes) return;
    for (const relieve of [spill, shedOrdinary, shed]) {
      for (const parcel of [...queue.unsaved].sort(oldestFirst)) {
        if (queue.memoryBytes <= maxMemoryBytes * LOW_WATER_MARK) return;
        if (!parcel.isSending && queue.unsaved.has(parcel)) relieve(parcel);
      }
    }
  }

  private async write(parcel: Parcel): Promise<void> {
    // At either await, the parcel may have been delivered, dropped, or saved by saveSync().
    const isWanted = (): boolean => this.queue.unsaved.has(parcel);
    const file =
      isWanted() && this.canSave ? await this.spool?.write(parcel.batch as Batch) : undefined;
    if (isWanted()) this.keepFile(parcel, file);
    else if (file) this.spool?.remove(file);
  }

  /** Apart, the ordinary records can be given up and the vital ones kept. */
  private separateVital(parcel: Parcel): Parcel[] {
    const batch = parcel.batch as Batch;
    const isMixed = batch.vital.includes(0) && batch.vital.includes(1);
    // A reply names records by their place in the batch that was sent.
    if (!isMixed || parcel.isSending) return [parcel];
    return this.replace(
      parcel,
      batch.partition((index) => batch.vital[index] === 1),
    );
  }

  /** The file of a parcel that is being sent stays claimed. */
  private keepFile(parcel: Parcel, file: SpoolFile | undefined): void {
    const { isSending, batch } = parcel;
    this.queue.update(parcel, { isWriting: false });
    if (!file || !(isSending ? this.spool?.claim(file) : this.spool?.release(file))) return;
    this.queue.update(parcel, { file, batch: isSending ? batch : undefined });
    this.bytesSinceScan += diskOf(parcel);
    // Other processes fill the same folder, so the count is renewed well before it could matter.
    if (this.bytesSinceScan > this.settings.maxSpoolBytes / 20) this.scan();
    this.limitDisk();
  }

  private limitDisk(): void {
    const { queue } = this;
    const { maxSpoolBytes } = this.settings;
    if (queue.diskBytes <= maxSpoolBytes) return;
    const rank = (parcel: Parcel): number => Number(parcel.file?.isVital);
    const files = queue.idle().filter((parcel) => parcel.file);
    for (const parcel of files.sort((a, b) => rank(a) - rank(b) || oldestFirst(a, b))) {
      if (queue.diskBytes <= maxSpoolBytes * LOW_WATER_MARK) return;
      this.drop(parcel, 'spool-full');
    }
  }

  private lose(parcel: Parcel): void {
    this.queue.delete(parcel);
    this.ledger.handedOver(parcel);
  }
}
