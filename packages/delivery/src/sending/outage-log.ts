import { performance } from 'node:perf_hooks';
import { type Diagnostics, startTimer, type Timer } from '@reqsight/telemetry';

/** After this many outages without a stable minute between them, only summaries are logged. */
const MAX_OUTAGES = 4;
const SUMMARY_INTERVAL_MS = 60_000;

/** Logs each outage of a destination and each recovery. While it flaps, logs a summary instead. */
export class OutageLog {
  private readonly causes = new Set<string>();
  private outage: { startedAt: number; problem: string } | undefined;
  private recentOutages = 0;
  private unloggedOutages = 0;
  private hasChanged = false;
  private timer: Timer | undefined;

  constructor(
    private readonly label: string,
    private readonly diagnostics: Diagnostics,
  ) {}

  private get isFlapping(): boolean {
    return this.recentOutages > MAX_OUTAGES;
  }

  /** `cause` is a short key from a bounded set. A new cause is logged even during an outage. */
  failed(cause: string, problem: string): void {
    const isNewCause = !this.causes.has(cause);
    const isNewOutage = this.outage === undefined;
    this.causes.add(cause);
    this.outage = { startedAt: this.outage?.startedAt ?? performance.now(), problem };
    if (isNewOutage) {
      this.recentOutages++;
      this.changed();
    }
    if (isNewOutage && this.recentOutages === MAX_OUTAGES + 1) {
      this.log(`is failing again, so further outages are summed up once a minute. ${problem}`);
    } else if (isNewCause || (isNewOutage && !this.isFlapping)) this.log(`is failing. ${problem}`);
    else if (isNewOutage) this.unloggedOutages++;
  }

  succeeded(): void {
    if (this.outage === undefined) return;
    const seconds = Math.ceil((performance.now() - this.outage.startedAt) / 1000);
    this.outage = undefined;
    this.changed();
    if (!this.isFlapping) this.log(`works again, after ${seconds} s.`);
  }

  close(): void {
    this.timer?.close();
    this.summarize();
  }

  private changed(): void {
    this.hasChanged = true;
    this.timer ??= startTimer(() => this.endInterval(), SUMMARY_INTERVAL_MS);
  }

  private endInterval(): void {
    const wasStable = !this.hasChanged;
    this.summarize();
    if (wasStable) this.recentOutages = 0;
    this.timer = wasStable ? undefined : startTimer(() => this.endInterval(), SUMMARY_INTERVAL_MS);
  }

  private summarize(): void {
    if (this.isFlapping && this.hasChanged) {
      const state = this.outage ? `is failing. ${this.outage.problem}` : 'works again.';
      this.log(`${state} Outages that were not logged: ${this.unloggedOutages}.`);
    }
    this.unloggedOutages = 0;
    this.hasChanged = false;
  }

  private log(text: string): void {
    this.diagnostics.log(`Sending ${this.label} ${text}`);
  }
}
