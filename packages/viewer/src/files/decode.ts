// Reads a file as UTF-8, whether it is that, gzipped, UTF-16 or both.
import { fstatSync, readSync } from 'node:fs';
import { constants, gunzipSync } from 'node:zlib';
import { MAX_FILE_BYTES, MIB } from '../limits.ts';

const CHUNK_BYTES = 64 * 1024;
const TOO_LARGE = `it holds over ${MAX_FILE_BYTES / MIB} MiB; split it`;

const isGzip = (start: Buffer): boolean => start[0] === 0x1f && start[1] === 0x8b;

function unpack(content: Buffer, warn: (fault: string) => void): Buffer {
  if (!isGzip(content)) return content;
  const maxOutputLength = MAX_FILE_BYTES;
  try {
    return gunzipSync(content, { maxOutputLength });
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ERR_BUFFER_TOO_LARGE') throw new Error(TOO_LARGE);
    if (code !== 'Z_BUF_ERROR') throw new Error('its gzip data is damaged');
    warn('its gzip data is cut short; what comes before the cut is loaded');
    return gunzipSync(content, { maxOutputLength, finishFlush: constants.Z_SYNC_FLUSH });
  }
}

/** JSON starts with an ASCII character, so a zero byte shows UTF-16 even without a mark. */
function encodingOf(content: Buffer): 'utf8' | 'utf16be' | 'utf16le' {
  const start = content.toString('hex', 0, 4);
  if (/^(?:fffe|..00)0000|^0000/.test(start)) throw new Error('it is UTF-32; save it as UTF-8');
  if (/^(?:feff|00)/.test(start)) return 'utf16be';
  return /^(?:fffe|..00)/.test(start) ? 'utf16le' : 'utf8';
}

function toUtf8(content: Buffer): Buffer {
  const encoding = encodingOf(content);
  if (encoding === 'utf8') return content;
  const units = content.subarray(0, content.length - (content.length % 2));
  return Buffer.from((encoding === 'utf16be' ? units.swap16() : units).toString('utf16le'));
}

/** Only the last chunk is short, even from a pipe. */
function* readChunks(file: number): Generator<Buffer> {
  const { size } = fstatSync(file);
  for (let total = 0; ; total += CHUNK_BYTES) {
    if (Math.max(size, total) > MAX_FILE_BYTES) throw new Error(TOO_LARGE);
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    for (let length = 0; length < CHUNK_BYTES; ) {
      const count = readSync(file, chunk, length, CHUNK_BYTES - length, null);
      if (count === 0) return yield chunk.subarray(0, length);
      length += count;
    }
    yield chunk;
  }
}

/**
 * Yields a plain UTF-8 file, such as a saved one, in chunks, and converts any other whole. Throws
 * an error whose message is the cause.
 */
export function* readUtf8(file: number, warn: (fault: string) => void): Generator<Buffer> {
  const chunks = readChunks(file);
  const first: Buffer = chunks.next().value;
  if (isGzip(first) || encodingOf(first) !== 'utf8') {
    yield toUtf8(unpack(Buffer.concat([first, ...chunks]), warn));
  } else {
    yield first;
    yield* chunks;
  }
}
