/** Encoded items that are sent in one request, stored end to end in one buffer. */
export class Batch {
  /** The bytes that all records share, such as an OTLP resource. It may be empty. */
  readonly preamble: Buffer;
  readonly bytes: Buffer;
  /** Where each record ends in `bytes`. */
  readonly ends: Uint32Array;
  /** Holds 1 for each priority record. When space runs out, those are dropped last. */
  readonly priority: Uint8Array;
  /** When the oldest record was added, in milliseconds since 1970. */
  readonly createdAt: number;

  constructor(parts: Pick<Batch, 'preamble' | 'bytes' | 'ends' | 'priority' | 'createdAt'>) {
    this.preamble = parts.preamble;
    this.bytes = parts.bytes;
    this.ends = parts.ends;
    this.priority = parts.priority;
    this.createdAt = parts.createdAt;
  }

  get count(): number {
    return this.ends.length;
  }

  /** Returns a batch of only the records whose index passes the test. */
  filter(keeps: (index: number) => boolean): Batch {
    const indexes = [...this.ends.keys()].filter(keeps);
    if (indexes.length === this.count) return this;
    const { bytes, ends } = this;
    const records = indexes.map((index) => bytes.subarray(ends[index - 1] ?? 0, ends[index]));
    let end = 0;
    return new Batch({
      ...this,
      bytes: Buffer.concat(records),
      ends: Uint32Array.from(records, ({ length }) => {
        end += length;
        return end;
      }),
      priority: Uint8Array.from(indexes, (index) => this.priority[index] ?? 0),
    });
  }

  /** Splits the batch into the records that pass the test and the rest, omitting an empty part. */
  partition(isFirst: (index: number) => boolean): Batch[] {
    const parts = [this.filter(isFirst), this.filter((index) => !isFirst(index))];
    return parts.filter((part) => part.count > 0);
  }
}
