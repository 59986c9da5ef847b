import { performance } from 'node:perf_hooks';
import { type Diagnostics, type FlushResult, startTimer, type Timer } from '@reqsight/telemetry';
import type { Batch } from '../batching/batch.ts';
import type { DeliverySettings } from '../options.ts';
import { DeliveryCounts, type FlushProgress } from '../queue/delivery-counts.ts';
import type { QueuedBatch } from '../queue/queued-batch.ts';
import { SendQueue } from '../queue/send-queue.ts';
import { Spool } from '../spool/spool.ts';

import type { AnyDestination } from './batch-transport.ts';
import { Sender } from './sender.ts';
import { startTimeout } from './timeout.ts';

const MAX_IN_FLIGHT = 4;
const MANY_BATCHES = 500;
const SCAN_INTERVAL_MS = 15_000;
/** A healthy server answers within this time, so only a slow or failing one causes disk writes. */
const MAX_UNSAVED_MS = 400;
const UNSAVED_CHECK_MS = 100;

/** Decides what is sent or written next, and when a flush is over. */
export class Dispatcher {
  readonly counts: DeliveryCounts;
  readonly queue: SendQueue;

  private readonly spool: Spool | undefined;
  private readonly sender: Sender;
  private readonly flushes = new Map<FlushProgress, () => void>();
  private readonly writes = new Set<Promise<void>>();
  private timer: Timer | undefined;
  private scanTimer: Timer | undefined;
  private saveTimer: Timer | undefined;
  private isPaused = false;

  constructor(
    destination: AnyDestination,
    private readonly settings: DeliverySettings,
    diagnostics: Diagnostics,
    recycle: (batch: Batch) => void,
  ) {
    const usesDisk = settings.mode !== 'memory';
    const spool = usesDisk ? new Spool(destination, settings, diagnostics) : undefined;
    const counts = new DeliveryCounts(destination.name, diagnostics);
    const queue = new SendQueue(settings, counts, spool);
    this.sender = new Sender({ destination, settings, diagnostics, counts, queue, spool, recycle });
    this.counts = counts;
    this.queue = queue;
    this.spool = spool;
    if (usesDisk) this.scanAfter(0);
  }

  /** Whether sends keep failing and many batches have built up. */
  get isLongOutage(): boolean {
    return this.sender.backoff.isFailing && this.queue.index.all.size > MANY_BATCHES;
  }

  add(batch: Batch): void {
    const queued = this.queue.add(batch);
    this.isPaused = false;
    if (this.settings.mode === 'write-first' || this.sender.backoff.isFailing) this.save(queued);
    this.queue.limitMemory();
    this.scheduleSaves();
    this.dispatch();
  }

  /** Resolves when every batch now in memory or on disk is sent or dropped, or at the timeout. */
  async flush(timeoutMs: number, atDeadline?: () => void): Promise<FlushResult> {
    this.queue.scan();
    const { lastSerial } = this.queue;
    const progress = { lastSerial, sent: 0, spooled: 0, dropped: 0, waiting: 0 };
    let cancelDeadline: (() => void) | undefined;
    this.counts.flushes.add(progress);
    this.isPaused = false;
    await new Promise<void>((resolve) => {
      // Sends and retries are all unref'd: this timer is what keeps the process alive for them.
      cancelDeadline = startTimeout(resolve, timeoutMs, { keepsProcessAlive: true });
      this.flushes.set(progress, resolve);
      this.dispatch();
    });
    cancelDeadline?.();
    this.flushes.delete(progress);
    atDeadline?.();
    await Promise.all(this.writes);
    this.counts.flushes.delete(progress);
    const { lastSerial: _lastSerial, ...result } = progress;
    for (const { serial, isCounted, file, count } of this.queue.index.all) {
      if (isCounted && serial <= lastSerial) result[file ? 'spooled' : 'waiting'] += count;
    }
    return result;
  }

  /** Synchronously saves every batch that is only in memory. Sends in progress continue. */
  saveSync(): void {
    for (const queued of [...this.queue.index.unsaved]) this.queue.saveSync(queued);
  }

  /** Ends all sends, and starts none until there is a new batch, flush or scan. */
  pause(): void {
    this.isPaused = true;
    this.timer?.close();
    this.sender.abandon();
  }

  /** Stops permanently, saves what it can, and resolves the flushes in progress. */
  stop(): void {
    this.pause();
    this.scanTimer?.close();
    this.saveSync();
    for (const queued of this.queue.index.unsaved) this.queue.drop(queued, 'closed');
    this.spool?.close();
    this.sender.outages.close();
    for (const resolve of this.flushes.values()) resolve();
  }

  private scanAfter(delayMs: number): void {
    this.scanTimer = startTimer(() => {
      this.queue.scan();
      this.scheduleSaves();
      this.isPaused = false;
      this.dispatch();
      this.scanAfter(SCAN_INTERVAL_MS);
    }, delayMs);
  }

  /**
   * Saves each batch that stays undelivered for long, so that it survives if the process is killed.
   */
  private scheduleSaves(): void {
    const { queue } = this;
    if (!queue.canSave || queue.index.unsaved.size === 0) return;
    this.saveTimer ??= startTimer(() => {
      const due = performance.now() - MAX_UNSAVED_MS;
      for (const queued of queue.index.unsaved) {
        if (queued.queuedAt <= due && !queued.isWriting) this.save(queued);
      }
      this.saveTimer = undefined;
      this.scheduleSaves();
    }, UNSAVED_CHECK_MS);
  }

  private save(queued: QueuedBatch): void {
    const write = this.queue.save(queued).then(() => {
      this.writes.delete(write);
      this.dispatch();
    });
    this.writes.add(write);
  }

  private dispatch(): void {
    this.timer?.close();
    if (this.isPaused) return;
    for (let queued = this.next(); queued; queued = this.next()) {
      const waitMs =
        this.sender.backoff.readyAt(this.flushes.size > 0, queued.isBacklog) - performance.now();
      if (waitMs > 0) {
        this.timer = startTimer(() => this.dispatch(), Math.ceil(waitMs));
        break;
      }
      if (!this.queue.claim(queued)) continue;
      if (queued.isBacklog) this.sender.backoff.backlogSent(queued.count);
      void this.sender.send(queued).then(() => this.afterSend());
    }
    for (const [{ lastSerial }, resolve] of this.flushes) {
      if (!this.queue.index.hasUpTo(lastSerial)) resolve();
    }
  }

  /** Fresh batches go first. The backlog, or a failing server, gets only one send at a time. */
  private next(): QueuedBatch | undefined {
    const { inFlight } = this.sender;
    if (inFlight.length >= (this.sender.backoff.isFailing ? 1 : MAX_IN_FLIGHT)) return undefined;
    const { fresh, backlog } = this.queue.index;
    const isBacklogBusy = inFlight.some(({ isBacklog }) => isBacklog);
    const [first] = fresh.size > 0 || isBacklogBusy ? fresh : backlog;
    return first;
  }

  private afterSend(): void {
    if (this.sender.backoff.isFailing && !this.isPaused) {
      const { index } = this.queue;
      for (const queued of [...index.fresh]) {
        index.update(queued, { isBacklog: true });
        if (!queued.file) this.save(queued);
      }
    }
    this.scheduleSaves();
    this.dispatch();
  }
}
