// A buffer that waits for a send or a write outlives V8's quick collections, and then stays in memory
// until a full one. That adds up to tens of megabytes, so large buffers are used again.

const MIN_POOLED_BYTES = 32 * 1024;
const MAX_IDLE_BYTES = 10 * 1024 * 1024;

const idle: ArrayBufferLike[] = [];
const lent = new WeakSet<Buffer>();

/** Joins `parts` as `Buffer.concat` does, in memory that `recycle` can take back. */
export function concatPooled(parts: readonly Uint8Array[]): Buffer {
  const size = parts.reduce((sum, part) => sum + part.length, 0);
  if (size < MIN_POOLED_BYTES) return Buffer.concat(parts, size);
  const capacity = 2 ** Math.ceil(Math.log2(size));
  const index = idle.findIndex(({ byteLength }) => byteLength === capacity);
  const [memory = Buffer.allocUnsafeSlow(capacity).buffer] = index < 0 ? [] : idle.splice(index, 1);
  const joined = Buffer.from(memory, 0, size);
  let offset = 0;
  for (const part of parts) {
    joined.set(part, offset);
    offset += part.length;
  }
  lent.add(joined);
  return joined;
}

/** Takes back a result of `concatPooled`. Nothing may read it afterwards. */
export function recycle(buffer: Buffer): void {
  if (!lent.delete(buffer)) return;
  idle.push(buffer.buffer);
  while (idle.reduce((sum, { byteLength }) => sum + byteLength, 0) > MAX_IDLE_BYTES) idle.shift();
}
