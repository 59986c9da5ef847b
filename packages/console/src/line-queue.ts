import { writeSync } from 'node:fs';
import { performance } from 'node:perf_hooks';
import {
  countDropped,
  type DeliveryStats,
  emptyStats,
  startTimer,
  type Timer,
} from '@reqsight/telemetry';

const MAX_BYTES = 16 * 1024 * 1024;
const RETRY_MS = 5;

/**
 * Writes lines to stdout or stderr, and queues them while a pipe is full. `process.stdout` has a
 * queue too, but it is unbounded, keeps the process alive, and is lost at `process.exit()`.
 */
export class LineQueue {
  private readonly counts = emptyStats();
  private lines: Buffer[] = [];
  /** The index of the first line that is not yet all written. */
  private head = 0;
  private bytes = 0;
  private writtenAt = performance.now();
  private retry: Timer | undefined = undefined;

  constructor(
    private readonly stream: 'stdout' | 'stderr',
    private readonly onDrop: (reason: string) => void = () => {},
  ) {}

  get size(): number {
    return this.lines.length - this.head;
  }

  write(line: string): void {
    const bytes = Buffer.from(line);
    this.counts.accepted++;
    if (this.bytes + bytes.length > MAX_BYTES) this.drop(`${this.stream}-full`, 1);
    else {
      this.lines.push(bytes);
      this.bytes += bytes.length;
    }
    this.drain();
  }

  /** Writes as much as the stream accepts now, and retries the rest later. */
  private drain(): void {
    // Wait while the app's own output is pending, because it may have stopped in mid-line.
    if (this.size > 0 && !(process[this.stream].writableLength > 0)) this.writeQueued();
    if (this.size === 0) return;
    this.retry ??= startTimer(() => {
      this.retry = undefined;
      this.drain();
    }, RETRY_MS);
  }

  /** Blocks until all lines are written at exit. Gives up if nothing is read for `timeoutMs`. */
  drainSync(timeoutMs: number): void {
    const pause = new Int32Array(new SharedArrayBuffer(4));
    for (this.writeQueued(); this.size > 0; this.writeQueued()) {
      if (performance.now() - this.writtenAt > timeoutMs) this.discard(`${this.stream}-full`);
      else Atomics.wait(pause, 0, 0, 1);
    }
  }

  discard(reason: string): void {
    const { size } = this;
    this.lines = [];
    this.head = this.bytes = 0;
    this.retry?.close();
    this.retry = undefined;
    if (size > 0) this.drop(reason, size);
  }

  stats(): DeliveryStats {
    return { ...this.counts, waiting: this.size, dropped: { ...this.counts.dropped } };
  }

  private writeQueued(): void {
    try {
      // Node.js makes a pipe non-blocking when this getter is first read. A worker's has no `fd`.
      const fd = process[this.stream].fd ?? (this.stream === 'stdout' ? 1 : 2);
      for (let line = this.lines[this.head]; line; line = this.lines[this.head]) {
        const written = writeSync(fd, line);
        this.bytes -= written;
        this.writtenAt = performance.now();
        if (written < line.length) this.lines[this.head] = line.subarray(written);
        else {
          this.head++;
          this.counts.sent++;
        }
      }
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code !== 'EAGAIN')
        this.discard(`${this.stream}-${code === 'ENOSPC' ? 'full' : 'closed'}`);
    }
    // Written lines are removed in bulk, because shift() on a long array is slow.
    if (this.head < this.size) return;
    this.lines.splice(0, this.head);
    this.head = 0;
  }

  private drop(reason: string, count: number): void {
    countDropped(this.counts, reason, count);
    this.onDrop(reason);
  }
}
