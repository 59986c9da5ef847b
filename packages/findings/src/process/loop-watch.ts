import { performance } from 'node:perf_hooks';
import { startInterval, type Timer, wallTime } from '@reqsight/telemetry';
import { clip } from '../intervals.ts';
import type { Interval } from '../types.ts';

const TICK_MS = 10;
const MIN_BLOCK_MS = 10;
const MAX_BLOCKS = 256;
const MAX_REPORTED = 10;
/** An idle process should not be woken for nothing. */
const STOP_AFTER_MS = 60_000;

/** Notes when the event loop was blocked, which is when a short timer fires late. */
export class LoopWatch {
  private timer: Timer | undefined = undefined;
  private lastTick = 0;
  private neededAt = 0;
  private readonly blocks: Interval[] = [];

  keepWatching(): void {
    this.neededAt = performance.now();
    if (this.timer) return;
    this.lastTick = this.neededAt;
    this.timer = startInterval(() => this.tick(), TICK_MS);
  }

  stop(): void {
    this.timer?.close();
    this.timer = undefined;
  }

  /** The longest blocks in an interval that ends now, or `undefined` if it was not watched. */
  blocksIn(interval: Interval): Interval[] | undefined {
    if (!this.timer) return undefined;
    const first = this.blocks.findLastIndex(({ time }) => time < interval.time);
    // The block that the operation ends in has had no tick yet.
    return [...this.blocks.slice(Math.max(0, first)), this.lateness(performance.now())]
      .map((block) => clip(block, interval))
      .filter(({ duration }) => duration >= MIN_BLOCK_MS)
      .sort((a, b) => b.duration - a.duration)
      .slice(0, MAX_REPORTED);
  }

  private lateness(now: number): Interval {
    const duration = now - this.lastTick - TICK_MS;
    return { time: wallTime(now) - duration, duration };
  }

  private tick(): void {
    const now = performance.now();
    const block = this.lateness(now);
    if (block.duration >= MIN_BLOCK_MS && this.blocks.push(block) > MAX_BLOCKS) this.blocks.shift();
    this.lastTick = now;
    if (now - this.neededAt > STOP_AFTER_MS) this.stop();
  }
}
