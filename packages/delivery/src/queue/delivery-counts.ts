import {
  countDropped,
  type DeliveryStats,
  type Diagnostics,
  emptyStats,
  type FlushResult,
} from '@reqsight/telemetry';
import type { QueuedBatch } from './queued-batch.ts';

const DROP_REASONS = {
  'memory-full': 'more waits than delivery.maxMemoryBytes allows. Fix the connection, or raise it',
  'spool-full': 'more waits than delivery.maxSpoolBytes allows. Fix the connection, or raise it',
  expired: 'they could not be sent within delivery.maxAgeMs. Fix the connection',
  'too-large': 'the server answers 413 even to one alone. Raise its limit on request bodies',
  closed: 'the client was closed before they were sent, and no spool could take them',
  // The sender and the spool log these two themselves, because they know the details.
  rejected: undefined,
  damaged: undefined,
};

export type DropReason = keyof typeof DROP_REASONS;

/** The outcome so far of the batches that one flush covers. */
export interface FlushProgress extends FlushResult {
  readonly lastSerial: number;
}

/** Counts what happened to each item, both in total and for each flush in progress. */
export class DeliveryCounts {
  readonly totals: DeliveryStats = emptyStats();
  readonly flushes = new Set<FlushProgress>();

  constructor(
    private readonly name: string,
    private readonly diagnostics: Diagnostics,
  ) {}

  /** Starts counting the items of a file that another process wrote. */
  adopt(queued: QueuedBatch): void {
    if (!queued.isCounted) this.totals.accepted += queued.count;
    queued.isCounted = true;
  }

  sent(queued: QueuedBatch, count: number): void {
    this.totals.sent += count;
    this.addToFlushes(queued, 'sent', count);
  }

  /** Another process has claimed the file, so this client goes on counting its items as spooled. */
  takenByOtherProcess(queued: QueuedBatch): void {
    if (!queued.isCounted) return;
    this.totals.spooled += queued.count;
    this.addToFlushes(queued, 'spooled', queued.count);
  }

  dropped(queued: QueuedBatch, reason: DropReason, count = queued.count): void {
    if (count === 0) return;
    this.adopt(queued);
    countDropped(this.totals, reason, count);
    this.addToFlushes(queued, 'dropped', count);
    const why = DROP_REASONS[reason];
    const { name, diagnostics } = this;
    if (why) diagnostics.warn(`${name}:${reason}`, `Items for ${name} were dropped: ${why}.`);
  }

  private addToFlushes(queued: QueuedBatch, outcome: keyof FlushResult, count: number): void {
    for (const progress of this.flushes)
      if (queued.serial <= progress.lastSerial) progress[outcome] += count;
  }
}
