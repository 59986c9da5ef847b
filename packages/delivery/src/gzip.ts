import { promisify } from 'node:util';
import type { Gzip, ZlibReset } from 'node:zlib';
import { concatPooled, recycle } from './buffer-pool.ts';

/** Level 1 gets most of the saving on such repetitive text, for a fraction of the CPU. */
const OPTIONS = { level: 1, chunkSize: 512 * 1024 };
/** This is more than the largest batch that the options allow. */
const MAX_UNZIPPED_BYTES = 32 * 1024 * 1024;

const zlib = (): typeof import('node:zlib') => process.getBuiltinModule('node:zlib');

/** Each write gives a whole gzip file, once the stream has been reset. */
function createStream(): Gzip & ZlibReset {
  const { createGzip, constants } = zlib();
  return createGzip({ ...OPTIONS, flush: constants.Z_FINISH }) as Gzip & ZlibReset;
}

/**
 * One stream is kept for the next call. A closed stream and its buffers stay in memory until a full
 * garbage collection, which adds up to tens of megabytes.
 */
let idleStream: (Gzip & ZlibReset) | undefined;

/** Compresses on the thread pool, so that the event loop is not blocked. The result is pooled. */
export async function gzip(parts: readonly Uint8Array[]): Promise<Buffer> {
  const joined = parts.length === 1 ? undefined : concatPooled(parts);
  const stream = idleStream ?? createStream();
  idleStream = undefined;
  const chunks: Buffer[] = [];
  const collect = (chunk: Buffer): number => chunks.push(chunk);
  let onError!: (error: Error) => void;
  await new Promise<void>((resolve, reject) => {
    onError = reject;
    stream.on('data', collect).on('error', onError);
    stream.write(joined ?? parts[0], (error) => (error ? reject(error) : resolve()));
  });
  // Reading emits whatever data the stream still holds.
  while (stream.read() !== null);
  stream.off('data', collect).off('error', onError);
  if (joined) recycle(joined);
  const compressed = concatPooled(chunks);
  if (idleStream) stream.close();
  else {
    stream.reset();
    // The output has been copied, so the stream can fill its buffer again from the start.
    idleStream = Object.assign(stream, { _outOffset: 0 });
  }
  return compressed;
}

export function gzipSync(parts: readonly Uint8Array[]): Buffer {
  return zlib().gzipSync(Buffer.concat(parts), OPTIONS);
}

/** Decompresses only the first kilobyte of `bytes`. */
export function gunzipStart(bytes: Buffer): Buffer {
  return zlib().gunzipSync(bytes.subarray(0, 1024), { finishFlush: zlib().constants.Z_SYNC_FLUSH });
}

/** Decompresses `bytes`. Truncated input gives what can be read from it, without an error. */
export function gunzip(bytes: Buffer): Promise<Buffer> {
  const finishFlush = zlib().constants.Z_SYNC_FLUSH;
  const options = { ...OPTIONS, finishFlush, maxOutputLength: MAX_UNZIPPED_BYTES };
  return promisify(zlib().gunzip)(bytes, options);
}
