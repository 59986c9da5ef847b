import type { Reading } from './observable.ts';

/** How many totals are remembered for series that the latest reading did not have. */
const MAX_ABSENT_SERIES = 1000;

/** Turns the totals that one callback reports into increases, which is what a counter takes. */
export class Increases {
  /** The least recently reported series comes first. */
  private readonly totals = new Map<string, number>();

  of(key: string, total: number): number {
    // The counter refuses such a value, with a warning.
    if (!Number.isFinite(total) || total < 0) return total;
    const before = this.totals.get(key) ?? 0;
    this.totals.delete(key);
    this.totals.set(key, total);
    // A total that fell was reset, so all of it is new.
    return total < before ? total : total - before;
  }

  forgetAbsent(latest: Reading): void {
    for (const key of this.totals.keys()) {
      if (this.totals.size <= latest.size + MAX_ABSENT_SERIES) return;
      this.totals.delete(key);
    }
  }
}
