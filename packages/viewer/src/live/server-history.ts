import { LIVE_SECONDS } from '../limits.ts';
import type { Figures, LiveServer } from './api.ts';
import type { DataPoint } from './data-point.ts';

/** The last minute of one server. A `second` is a whole number of seconds since 1970. */
export class ServerHistory {
  errors: string[] = [];
  private readonly bySecond = new Map<number, Figures>();
  private newest = 0;

  constructor(
    public server: DataPoint['server'],
    public lastSeen: number,
  ) {}

  add(figures: Figures, second: number): void {
    // Timers jitter, so two posts can arrive in one second. The later one takes the next.
    this.newest = this.newest >= second ? second + 1 : second;
    this.bySecond.set(this.newest, figures);
    for (const old of this.bySecond.keys()) {
      if (Math.abs(second - old) > LIVE_SECONDS + 1) this.bySecond.delete(old);
    }
  }

  /** Timers also drift, so a second with no post repeats the one before it. */
  at(second: number): Figures | undefined {
    return this.bySecond.get(second) ?? this.bySecond.get(second - 1);
  }

  forgetFilter(): void {
    this.errors = [];
    for (const figures of this.bySecond.values()) figures.matches = undefined;
  }

  describe(): LiveServer {
    const isPosting = this.lastSeen - this.newest < 3;
    const latest = isPosting ? this.bySecond.get(this.newest) : undefined;
    return { ...this.server, latest, errors: this.errors };
  }
}
