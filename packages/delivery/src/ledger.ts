import {
  countDropped,
  type DeliveryStats,
  type Diagnostics,
  emptyStats,
  type FlushResult,
} from '@reqsight/telemetry';
import type { Parcel } from './parcel.ts';

const DROP_REASONS = {
  'memory-full': 'more waits than delivery.maxMemoryBytes allows. Fix the connection, or raise it',
  'spool-full': 'more waits than delivery.maxSpoolBytes allows. Fix the connection, or raise it',
  expired: 'they could not be sent within delivery.maxAgeMs. Fix the connection',
  'too-large': 'the server answers 413 even to one alone. Raise its limit on request bodies',
  closed: 'the client was closed before they were sent, and no spool could take them',
  // These two are reported where more is known about them.
  rejected: undefined,
  damaged: undefined,
};

export type DropReason = keyof typeof DROP_REASONS;

/** The outcome so far of the parcels that one flush covers. */
export interface Tally extends FlushResult {
  readonly lastSerial: number;
}

/** Counts what became of each item, in all and for each flush under way. */
export class Ledger {
  readonly counts: DeliveryStats = emptyStats();
  readonly tallies = new Set<Tally>();
  private readonly name: string;
  private readonly diagnostics: Diagnostics;

  constructor(name: string, diagnostics: Diagnostics) {
    this.name = name;
    this.diagnostics = diagnostics;
  }

  /** Makes the items of another process's file this client's to account for. */
  adopt(parcel: Parcel): void {
    if (!parcel.isCounted) this.counts.accepted += parcel.count;
    parcel.isCounted = true;
  }

  sent(parcel: Parcel, count: number): void {
    this.counts.sent += count;
    this.tally(parcel, 'sent', count);
  }

  /** Its file is now another process's to send, so for this client it stays spooled. */
  handedOver(parcel: Parcel): void {
    if (!parcel.isCounted) return;
    this.counts.spooled += parcel.count;
    this.tally(parcel, 'spooled', parcel.count);
  }

  dropped(parcel: Parcel, reason: DropReason, count = parcel.count): void {
    if (count === 0) return;
    this.adopt(parcel);
    countDropped(this.counts, reason, count);
    this.tally(parcel, 'dropped', count);
    const why = DROP_REASONS[reason];
    if (why)
      this.diagnostics.warn(
        `${this.name}:${reason}`,
        `Items for ${this.name} were dropped: ${why}.`,
      );
  }

  private tally(parcel: Parcel, outcome: keyof FlushResult, count: number): void {
    for (const tally of this.tallies)
      if (parcel.serial <= tally.lastSerial) tally[outcome] += count;
  }
}
