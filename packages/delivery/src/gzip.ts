import { promisify } from 'node:util';

/** Level 1 gets most of the saving on such repetitive text, for a fraction of the CPU. */
const OPTIONS = { level: 1, chunkSize: 128 * 1024 };
/** This is more than the largest batch that the options allow. */
const MAX_UNZIPPED_BYTES = 32 * 1024 * 1024;

const zlib = (): typeof import('node:zlib') => process.getBuiltinModule('node:zlib');

/** Compresses on the thread pool, so that the event loop is not blocked. */
export function gzip(bytes: Buffer): Promise<Buffer> {
  return promisify(zlib().gzip)(bytes, OPTIONS);
}

export function gzipSync(bytes: Buffer): Buffer {
  return zlib().gzipSync(bytes, OPTIONS);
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
