import { performance } from 'node:perf_hooks';
import {
  activeContext,
  createException,
  type FlushResult,
  type Pipeline,
  type SaveMoment,
  sumStats,
} from '@reqsight/telemetry';
import type { OutputSet } from '../outputs/output-set.ts';

/**
 * Limits the sends at exit. Without it, an unreferenced timer that tracks items could cause one
 * send after another, and the process would never end.
 */
const MAX_LAST_SENDS = 5;

/** What one client does as its process ends. */
export class Shutdown {
  /** True while the app's `beforeExit` listeners run again only because our last send has ended. */
  isExitRepeated = false;
  private exportedAtLastSend = 0;
  private lastSends = 0;

  constructor(
    readonly pipeline: Pipeline,
    private readonly outputs: OutputSet,
  ) {}

  get handlesSignals(): boolean {
    return this.outputs.current.shutdown?.handleSignals === true;
  }

  /** Sends for up to `exitTimeoutMs`. A second pass sends what the app tracked during the first. */
  async flushForExit(): Promise<void> {
    const deadline = performance.now() + (this.outputs.current.shutdown?.exitTimeoutMs ?? 0);
    for (let pass = 0; pass < 2; pass++) {
      this.pipeline.drainAll();
      if (pass > 0 && this.pipeline.exported === this.exportedAtLastSend) return;
      this.exportedAtLastSend = this.pipeline.exported;
      await this.outputs.flush(Math.max(0, deadline - performance.now()));
    }
  }

  /** Starts a send if the process has no work left and there are new items. Returns whether it did. */
  sendIfNeeded(): boolean {
    if (!this.needsSend()) return false;
    this.lastSends++;
    void this.flushForExit().then(() => this.outputs.save('deadline'));
    return true;
  }

  /**
   * Runs before the app's own `beforeExit` listeners. If they track items, the send makes Node.js
   * run them again. Those items must not cause another send, or the process would never end.
   */
  beginExit(isRepeat: boolean): void {
    this.isExitRepeated = isRepeat && !this.needsSend();
  }

  /** Runs after the app's own `beforeExit` listeners. */
  endExit(): void {
    this.pipeline.drainAll();
    if (this.isExitRepeated) this.exportedAtLastSend = this.pipeline.exported;
    else this.sendIfNeeded();
  }

  private needsSend(): boolean {
    this.pipeline.drainAll();
    const hasNewItems = this.pipeline.exported > this.exportedAtLastSend;
    return this.lastSends === 0 || (hasNewItems && this.lastSends < MAX_LAST_SENDS);
  }

  /**
   * Saves the queued items instead of sending them, because a send would keep the process alive.
   */
  saveInsteadOfFlush(): FlushResult {
    this.save('deadline');
    const { spooled, waiting } = sumStats(Object.values(this.outputs.stats()));
    return { sent: 0, spooled, dropped: 0, waiting };
  }

  save(moment: SaveMoment): void {
    if (moment === 'exit') this.pipeline.frameQueue.isExiting = true;
    this.pipeline.drainAll();
    this.outputs.save(moment);
  }

  /** Records an uncaught error. If it came from an operation, only that operation's client does. */
  recordUncaught(
    thrown: unknown,
    event: 'uncaughtException' | 'unhandledRejection',
    { origin, isFatal }: { origin: string; isFatal: boolean },
  ): void {
    const active = activeContext();
    const context = active?.silent ? undefined : active;
    if (context?.operation && context.operation.pipeline !== this.pipeline) return;
    if (!this.pipeline.markRecorded(thrown, context, event)) return;
    const item = createException(thrown, isFatal ? 'critical' : 'error');
    item.properties.origin = origin;
    this.pipeline.submit(item, context);
  }
}
