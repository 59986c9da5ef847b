import { Batch } from './batch.ts';

const FIRST_CAPACITY = 16 * 1024;
const MAX_POOLED_BUFFERS = 4;
const MIN_FILL_TO_LEND = 0.75;
const MAX_UTF8_BYTES_PER_UNIT = 3;

/** Copies each record into a buffer at once, so that no item object outlives its request. */
export class BatchBuilder {
  preamble: Buffer = Buffer.alloc(0);
  count = 0;
  size = 0;
  private buffer: Buffer = Buffer.allocUnsafeSlow(FIRST_CAPACITY);
  private readonly ends: Uint32Array;
  private readonly priority: Uint8Array;
  private readonly maxKeptBytes: number;
  private createdAt = 0;
  private readonly lentBuffers = new WeakSet<Buffer>();
  private readonly bufferPool: Buffer[] = [];

  constructor(maxCount: number, maxBytes: number) {
    this.maxKeptBytes = 2 * Math.max(maxBytes, FIRST_CAPACITY);
    this.ends = new Uint32Array(maxCount);
    this.priority = new Uint8Array(maxCount);
  }

  add(record: string | Uint8Array, isPriority: boolean): void {
    if (typeof record === 'string') {
      this.reserve(record.length * MAX_UTF8_BYTES_PER_UNIT);
      this.size += this.buffer.write(record, this.size);
    } else {
      this.reserve(record.length);
      this.buffer.set(record, this.size);
      this.size += record.length;
    }
    if (this.count === 0) this.createdAt = Date.now();
    this.ends[this.count] = this.size;
    this.priority[this.count++] = isPriority ? 1 : 0;
  }

  /** Returns the records added so far as a batch, and starts an empty one. */
  seal(): Batch {
    const batch = new Batch({
      preamble: this.preamble,
      bytes: this.takeBytes(),
      ends: this.ends.slice(0, this.count),
      priority: this.priority.slice(0, this.count),
      createdAt: this.createdAt,
    });
    this.count = this.size = 0;
    // One huge record must not leave a huge buffer behind.
    if (this.buffer.length > this.maxKeptBytes)
      this.buffer = Buffer.allocUnsafeSlow(FIRST_CAPACITY);
    return batch;
  }

  /** Returns a batch's buffer to the pool. Nothing may read the batch afterwards. */
  recycle({ bytes }: Batch): void {
    const isOurs = this.lentBuffers.delete(bytes);
    if (isOurs && this.bufferPool.length < MAX_POOLED_BUFFERS)
      this.bufferPool.push(Buffer.from(bytes.buffer));
  }

  /**
   * Lends a well-filled buffer to the batch, because a copy would stay in memory until a full
   * garbage collection.
   */
  private takeBytes(): Buffer {
    const filled = this.buffer.subarray(0, this.size);
    const isMostlyFull = this.size >= this.buffer.length * MIN_FILL_TO_LEND;
    if (!isMostlyFull || this.buffer.length > this.maxKeptBytes) {
      const copy = Buffer.allocUnsafeSlow(this.size);
      filled.copy(copy);
      return copy;
    }
    this.lentBuffers.add(filled);
    this.buffer = this.bufferPool.pop() ?? Buffer.allocUnsafeSlow(this.buffer.length);
    return filled;
  }

  private reserve(length: number): void {
    if (this.size + length <= this.buffer.length) return;
    const larger = Buffer.allocUnsafeSlow(
      Math.max(Math.ceil(this.buffer.length * 1.25), this.size + length),
    );
    this.buffer.copy(larger, 0, 0, this.size);
    this.buffer = larger;
  }
}
