import type { QueuedBatch } from './queued-batch.ts';

const DISK_BLOCK_BYTES = 4096;
/** The estimated overhead of one queued batch, so that many tiny batches also reach the limit. */
const QUEUED_BATCH_BYTES = 1024;

const memoryBytesOf = ({ batch }: QueuedBatch): number =>
  batch ? batch.bytes.length + QUEUED_BATCH_BYTES : 0;

export const diskBytesOf = ({ file }: QueuedBatch): number =>
  file ? Math.max(file.bytes, DISK_BLOCK_BYTES) : 0;

function setMember(set: Set<QueuedBatch>, queued: QueuedBatch, isMember: boolean): void {
  if (isMember) set.add(queued);
  else set.delete(queued);
}

/** Keeps the undelivered batches in sets by state, so that no step has to scan a long backlog. */
export class QueueIndex {
  readonly all = new Set<QueuedBatch>();
  /** The batches that have no spool file. */
  readonly unsaved = new Set<QueuedBatch>();
  /**
   * The batches that are ready to be sent, in order. Those delayed by a failure are in `backlog`.
   */
  readonly fresh = new Set<QueuedBatch>();
  readonly backlog = new Set<QueuedBatch>();
  memoryBytes = 0;
  diskBytes = 0;

  add(queued: QueuedBatch): void {
    this.all.add(queued);
    this.addToTotals(queued, 1);
    this.reindex(queued);
  }

  delete(queued: QueuedBatch): void {
    if (this.all.delete(queued)) this.addToTotals(queued, -1);
    this.reindex(queued);
  }

  update(queued: QueuedBatch, changes: Partial<QueuedBatch>): void {
    this.addToTotals(queued, this.all.has(queued) ? -1 : 0);
    Object.assign(queued, changes);
    this.addToTotals(queued, this.all.has(queued) ? 1 : 0);
    this.reindex(queued);
  }

  /** Returns the batches that are being neither sent nor written. */
  idle(): QueuedBatch[] {
    return [...this.backlog, ...this.fresh];
  }

  /** Whether any batch with this serial number or a lower one is still queued. */
  hasUpTo(serial: number): boolean {
    for (const queued of this.all) if (queued.serial <= serial) return true;
    return false;
  }

  private addToTotals(queued: QueuedBatch, sign: number): void {
    this.memoryBytes += sign * memoryBytesOf(queued);
    this.diskBytes += sign * diskBytesOf(queued);
  }

  private reindex(queued: QueuedBatch): void {
    const isQueued = this.all.has(queued);
    const isIdle = isQueued && !queued.isSending && !queued.isWriting;
    setMember(this.unsaved, queued, isQueued && !queued.file);
    setMember(this.fresh, queued, isIdle && !queued.isBacklog);
    setMember(this.backlog, queued, isIdle && queued.isBacklog);
  }
}
