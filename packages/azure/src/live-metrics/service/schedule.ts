const POST_INTERVAL_MS = 1000;
const PING_INTERVAL_MS = 5000;
const MIN_HINT_MS = 250;
const MAX_HINT_MS = 300_000;
/** How long calls may fail before the back-off starts. */
const MAX_FAILING_MS = { post: 20_000, ping: 60_000 };
const BACKOFF_MS = 60_000;

/** Decides which call is next, and when. Times are readings of `performance.now()`. */
export class Schedule {
  next: 'ping' | 'post' = 'ping';
  /** The time from the start of one call to the start of the next. */
  intervalMs = PING_INTERVAL_MS;
  private pingIntervalMs = PING_INTERVAL_MS;

  constructor(private succeededAt: number) {}

  succeeded(now: number, isSubscribed: boolean, hintMs = 0): void {
    if (hintMs > 0) this.pingIntervalMs = Math.min(Math.max(hintMs, MIN_HINT_MS), MAX_HINT_MS);
    this.succeededAt = now;
    this.next = isSubscribed ? 'post' : 'ping';
    this.intervalMs = isSubscribed ? POST_INTERVAL_MS : this.pingIntervalMs;
  }

  failed(now: number): void {
    if (now - this.succeededAt < MAX_FAILING_MS[this.next]) return;
    this.next = 'ping';
    this.intervalMs = Math.max(BACKOFF_MS, this.pingIntervalMs);
  }
}
