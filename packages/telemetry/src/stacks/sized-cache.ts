const ENTRY_SIZE = 200;

/** Keeps the most recently used values, up to a total size in characters. */
export class SizedCache<Value> {
  private readonly entries = new Map<string, { value: Value; size: number }>();
  private size = 0;

  constructor(private readonly maxSize: number) {}

  get(key: string): Value | undefined {
    const entry = this.entries.get(key);
    if (entry && this.entries.delete(key)) this.entries.set(key, entry);
    return entry?.value;
  }

  set(key: string, value: Value, valueSize: number): Value {
    const size = ENTRY_SIZE + key.length + valueSize;
    this.delete(key);
    for (const oldest of this.entries.keys()) {
      if (this.size + size <= this.maxSize) break;
      this.delete(oldest);
    }
    this.entries.set(key, { value, size });
    this.size += size;
    return value;
  }

  clear(): void {
    this.entries.clear();
    this.size = 0;
  }

  private delete(key: string): void {
    this.size -= this.entries.get(key)?.size ?? 0;
    this.entries.delete(key);
  }
}
