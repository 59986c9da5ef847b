import type { Parcel } from './parcel.ts';

const DISK_BLOCK_BYTES = 4096;
/** What the objects of a parcel weigh, so that many tiny ones are bounded too. */
const PARCEL_BYTES = 1024;

const memoryOf = ({ batch }: Parcel): number => (batch ? batch.bytes.length + PARCEL_BYTES : 0);

export const diskOf = ({ file }: Parcel): number =>
  file ? Math.max(file.bytes, DISK_BLOCK_BYTES) : 0;

function setMember(set: Set<Parcel>, parcel: Parcel, isMember: boolean): void {
  if (isMember) set.add(parcel);
  else set.delete(parcel);
}

/** The undelivered parcels, with indexes and totals, so that no step has to walk a long backlog. */
export class Queue {
  readonly all = new Set<Parcel>();
  /** Those that have no file. */
  readonly unsaved = new Set<Parcel>();
  /** Those that are ready to be sent, in order. */
  readonly fresh = new Set<Parcel>();
  readonly backlog = new Set<Parcel>();
  memoryBytes = 0;
  diskBytes = 0;

  add(parcel: Parcel): void {
    this.all.add(parcel);
    this.weigh(parcel, 1);
    this.index(parcel);
  }

  delete(parcel: Parcel): void {
    if (this.all.delete(parcel)) this.weigh(parcel, -1);
    this.index(parcel);
  }

  update(parcel: Parcel, changes: Partial<Parcel>): void {
    this.weigh(parcel, this.all.has(parcel) ? -1 : 0);
    Object.assign(parcel, changes);
    this.weigh(parcel, this.all.has(parcel) ? 1 : 0);
    this.index(parcel);
  }

  /** Those that are being neither sent nor written. */
  idle(): Parcel[] {
    return [...this.backlog, ...this.fresh];
  }

  /** Whether any parcel up to this place in the order of arrival is left. */
  hasUpTo(serial: number): boolean {
    for (const parcel of this.all) if (parcel.serial <= serial) return true;
    return false;
  }

  private weigh(parcel: Parcel, sign: number): void {
    this.memoryBytes += sign * memoryOf(parcel);
    this.diskBytes += sign * diskOf(parcel);
  }

  private index(parcel: Parcel): void {
    const isQueued = this.all.has(parcel);
    const isIdle = isQueued && !parcel.isSending && !parcel.isWriting;
    setMember(this.unsaved, parcel, isQueued && !parcel.file);
    setMember(this.fresh, parcel, isIdle && !parcel.isBacklog);
    setMember(this.backlog, parcel, isIdle && parcel.isBacklog);
  }
}
