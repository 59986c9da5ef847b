import { performance } from 'node:perf_hooks';
import { type Diagnostics, type FlushResult, startTimer, type Timer } from '@reqsight/telemetry';
import type { Batch } from './batch.ts';
import type { Destination } from './destination.ts';
import { Transport } from './http/transport.ts';
import { Ledger, type Tally } from './ledger.ts';
import type { DeliverySettings } from './options.ts';
import { OutageLog } from './outage-log.ts';
import { Pace } from './pace.ts';
import type { Parcel } from './parcel.ts';
import { Sender } from './sender.ts';
import { Spool } from './spool/spool.ts';
import { Store } from './store.ts';
import { startTimeout } from './timeout.ts';

const MAX_IN_FLIGHT = 4;
const MANY_PARCELS = 500;
const SCAN_INTERVAL_MS = 15_000;
/** A healthy server has answered by then, so only a slow or failing one causes disk writes. */
const MAX_UNSAVED_MS = 400;
const UNSAVED_CHECK_MS = 100;

/** Decides what is sent or written next, and when a flush is over. */
export class Dispatcher {
  readonly ledger: Ledger;
  readonly store: Store;
  private readonly settings: DeliverySettings;
  private readonly pace: Pace;
  private readonly outages: OutageLog;
  private readonly spool: Spool | undefined;
  private readonly sender: Sender;
  private readonly flushes = new Map<Tally, () => void>();
  private readonly writes = new Set<Promise<void>>();
  private timer: Timer | undefined;
  private scanTimer: Timer | undefined;
  private saveTimer: Timer | undefined;
  private isPaused = false;

  constructor(
    destination: Destination,
    settings: DeliverySettings,
    diagnostics: Diagnostics,
    recycle: (batch: Batch) => void,
  ) {
    const usesDisk = settings.mode !== 'memory';
    const spool = usesDisk ? new Spool(destination, settings, diagnostics) : undefined;
    const transport = new Transport(destination, settings, diagnostics);
    const ledger = new Ledger(destination.name, diagnostics);
    const store = new Store(settings, ledger, spool);
    const pace = new Pace(settings.retryDelayMs);
    const outages = new OutageLog(destination.label, diagnostics);
    this.sender = new Sender({
      destination,
      diagnostics,
      transport,
      ledger,
      outages,
      pace,
      store,
      spool,
      recycle,
    });
    this.settings = settings;
    this.ledger = ledger;
    this.store = store;
    this.pace = pace;
    this.outages = outages;
    this.spool = spool;
    if (usesDisk) this.scanAfter(0);
  }

  /** Whether sends keep failing, and have left many parcels. */
  get isLongOutage(): boolean {
    return this.pace.isFailing && this.store.queue.all.size > MANY_PARCELS;
  }

  add(batch: Batch): void {
    const parcel = this.store.add(batch);
    this.isPaused = false;
    if (this.settings.mode === 'write-first' || this.pace.isFailing) this.save(parcel);
    this.store.limitMemory();
    this.watchUnsaved();
    this.dispatch();
  }

  /** Resolves when all parcels now held or on disk are settled, or the time is up. */
  async flush(timeoutMs: number, atDeadline?: () => void): Promise<FlushResult> {
    this.store.scan();
    const tally = {
      lastSerial: this.store.lastSerial,
      sent: 0,
      spooled: 0,
      dropped: 0,
      waiting: 0,
    };
    let cancelDeadline: (() => void) | undefined;
    this.ledger.tallies.add(tally);
    this.isPaused = false;
    await new Promise<void>((resolve) => {
      // Sends and retries are all unref'd: this timer is what keeps the process alive for them.
      cancelDeadline = startTimeout(resolve, timeoutMs, { keepsProcessAlive: true });
      this.flushes.set(tally, resolve);
      this.dispatch();
    });
    cancelDeadline?.();
    this.flushes.delete(tally);
    atDeadline?.();
    await Promise.all(this.writes);
    this.ledger.tallies.delete(tally);
    const { lastSerial, ...result } = tally;
    for (const { serial, isCounted, file, count } of this.store.queue.all) {
      if (isCounted && serial <= lastSerial) result[file ? 'spooled' : 'waiting'] += count;
    }
    return result;
  }

  /** Writes to disk, at once, all that is only in memory. Sends go on. */
  saveSync(): void {
    for (const parcel of [...this.store.queue.unsaved]) this.store.saveSync(parcel);
  }

  /** Ends all sends, and starts none until there is a new batch, flush or scan. */
  pause(): void {
    this.isPaused = true;
    this.timer?.close();
    this.sender.abandon();
  }

  /** For good. Flushes under way resolve. */
  stop(): void {
    this.pause();
    this.scanTimer?.close();
    this.saveSync();
    for (const parcel of this.store.queue.unsaved) this.store.drop(parcel, 'closed');
    this.spool?.close();
    this.outages.close();
    for (const resolve of this.flushes.values()) resolve();
  }

  private scanAfter(delayMs: number): void {
    this.scanTimer = startTimer(() => {
      this.store.scan();
      this.watchUnsaved();
      this.isPaused = false;
      this.dispatch();
      this.scanAfter(SCAN_INTERVAL_MS);
    }, delayMs);
  }

  /** Whatever holds a parcel up, it goes to disk soon, where it outlasts a kill. */
  private watchUnsaved(): void {
    const { store } = this;
    if (!store.canSave || store.queue.unsaved.size === 0) return;
    this.saveTimer ??= startTimer(() => {
      const due = performance.now() - MAX_UNSAVED_MS;
      for (const parcel of store.queue.unsaved) {
        if (parcel.queuedAt <= due && !parcel.isWriting) this.save(parcel);
      }
      this.saveTimer = undefined;
      this.watchUnsaved();
    }, UNSAVED_CHECK_MS);
  }

  private save(parcel: Parcel): void {
    const write = this.store.save(parcel).then(() => {
      this.writes.delete(write);
      this.dispatch();
    });
    this.writes.add(write);
  }

  private dispatch(): void {
    this.timer?.close();
    if (this.isPaused) return;
    for (let parcel = this.next(); parcel; parcel = this.next()) {
      const waitMs = this.pace.readyAt(this.flushes.size > 0, parcel.isBacklog) - performance.now();
      if (waitMs > 0) {
        this.timer = startTimer(() => this.dispatch(), Math.ceil(waitMs));
        break;
      }
      if (!this.store.claim(parcel)) continue;
      if (parcel.isBacklog) this.pace.backlogSent(parcel.count);
      void this.sender.send(parcel).then(() => this.afterSend());
    }
    for (const [{ lastSerial }, resolve] of this.flushes) {
      if (!this.store.queue.hasUpTo(lastSerial)) resolve();
    }
  }

  /** Fresh parcels go first. The backlog has one send at a time, as does a failing server. */
  private next(): Parcel | undefined {
    const { inFlight } = this.sender;
    if (inFlight.length >= (this.pace.isFailing ? 1 : MAX_IN_FLIGHT)) return undefined;
    const { fresh, backlog } = this.store.queue;
    const isBacklogBusy = inFlight.some(({ isBacklog }) => isBacklog);
    const [first] = fresh.size > 0 || isBacklogBusy ? fresh : backlog;
    return first;
  }

  private afterSend(): void {
    if (this.pace.isFailing && !this.isPaused) {
      const { queue } = this.store;
      for (const parcel of [...queue.fresh]) {
        queue.update(parcel, { isBacklog: true });
        if (!parcel.file) this.save(parcel);
      }
    }
    this.watchUnsaved();
    this.dispatch();
  }
}
