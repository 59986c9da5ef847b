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

/** Returns how many of the bytes the stream took. */
function writeBytes(name: 'stdout' | 'stderr', bytes: Buffer): number {
  // Node.js makes a pipe non-blocking when this getter is first read. A worker's has no `fd`.
  const stream = process[name];
  if (process.platform !== 'win32' || !stream.isTTY)
    return writeSync(stream.fd ?? (name === 'stdout' ? 1 : 2), bytes);
  // A Windows console would read the bytes in its own code page. The stream converts them.
  stream.write(bytes);
  return bytes.length;
}

/**
 * Writes lines to stdout or stderr, and queues them while a pipe is full. `process.stdout` has a
 * queue too, but it is unbounded, keeps the process alive, and is lost at `process.exit()`.
 */
export class LineQueue {
  private readonly counts = emptyStats();
  private lines: { bytes: Buffer; readonly items: number }[] = [];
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

  /** `items` is how many the text stands for in the counts. */
  write(text: string, items = 1): void {
    const bytes = Buffer.from(text);
    this.counts.accepted += items;
    if (this.bytes + bytes.length > MAX_BYTES) this.drop(`${this.stream}-full`, items);
    else {
      this.lines.push({ bytes, items });
      this.counts.waiting += items;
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
    const { waiting } = this.counts;
    this.lines = [];
    this.head = this.bytes = this.counts.waiting = 0;
    this.retry?.close();
    this.retry = undefined;
    if (waiting > 0) this.drop(reason, waiting);
  }

  stats(): DeliveryStats {
    return { ...this.counts, dropped: { ...this.counts.dropped } };
  }

  private writeQueued(): void {
    try {
      for (let line = this.lines[this.head]; line; line = this.lines[this.head]) {
        const written = writeBytes(this.stream, line.bytes);
        this.bytes -= written;
        this.writtenAt = performance.now();
        if (written < line.bytes.length) line.bytes = line.bytes.subarray(written);
        else {
          this.head++;
          this.counts.sent += line.items;
          this.counts.waiting -= line.items;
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
