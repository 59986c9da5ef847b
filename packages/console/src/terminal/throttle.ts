import { performance } from 'node:perf_hooks';
import { type Gist, Summary } from './summary.ts';

/** Enough for a page with its assets. */
const BURST = 50;
const BLOCKS_PER_SECOND = 10;
const INTERVAL_MS = 2000;
const MAX_EXAMPLES_PER_INTERVAL = 3;
/** How long a problem that has been shown in full is only counted. */
const EXAMPLE_MS = 60_000;

/** Decides which blocks are printed, and summarises those that come too fast to be read. */
export class Throttle {
  private allowance = BURST;
  private checkedAt = performance.now();
  private summary: Summary | undefined = undefined;
  private summaryDueAt = 0;
  private examples = 0;
  private readonly shownAt = new Map<string, number>();

  get isSummarising(): boolean {
    return this.summary !== undefined;
  }

  /** Returns whether to print the block. A summary counts its examples too. */
  admits(gist: Gist): boolean {
    const now = performance.now();
    const earned = ((now - this.checkedAt) / 1000) * BLOCKS_PER_SECOND;
    this.allowance = Math.min(BURST, this.allowance + earned);
    this.checkedAt = now;
    if (this.summary === undefined && this.allowance < 1) this.startInterval(now);
    if (this.summary === undefined) this.allowance--;
    this.summary?.add(gist);
    return this.isNewProblem(gist, now) || this.summary === undefined;
  }

  /** Returns the summary if its interval is over, or in any case if `isLast`. */
  takeSummary(isLast: boolean): Summary | undefined {
    const { summary } = this;
    const now = performance.now();
    if (summary === undefined || (now < this.summaryDueAt && !isLast)) return undefined;
    this.summary = undefined;
    if (summary.size > (BLOCKS_PER_SECOND * INTERVAL_MS) / 1000) this.startInterval(now);
    return summary.size > 0 ? summary : undefined;
  }

  private startInterval(now: number): void {
    this.summary = new Summary();
    this.summaryDueAt = now + INTERVAL_MS;
    this.examples = 0;
  }

  private isNewProblem({ key, hasFailed, problem }: Gist, now: number): boolean {
    if (!hasFailed && problem === undefined) return false;
    for (const [old, time] of this.shownAt) {
      if (now - time < EXAMPLE_MS) break;
      this.shownAt.delete(old);
    }
    if (this.shownAt.has(key)) return false;
    if (this.summary && this.examples++ >= MAX_EXAMPLES_PER_INTERVAL) return false;
    this.shownAt.set(key, now);
    return true;
  }
}
