// Converts a file to UTF-8, whether it is gzipped, UTF-16 or both.
import { constants, gunzipSync } from 'node:zlib';
import { MAX_FILE_BYTES, MIB } from '../limits.ts';

export const TOO_LARGE = `it holds over ${MAX_FILE_BYTES / MIB} MiB; split it`;

/** Decompresses a gzipped file. Throws an error whose message is the cause. */
export function unpack(content: Buffer, warn: (fault: string) => void): Buffer {
  if (content[0] !== 0x1f || content[1] !== 0x8b) return content;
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
export function toUtf8(content: Buffer): Buffer {
  const start = content.toString('hex', 0, 4);
  if (/^(?:fffe|..00)0000|^0000/.test(start)) throw new Error('it is UTF-32; save it as UTF-8');
  const isBigEndian = /^(?:feff|00)/.test(start);
  if (!isBigEndian && !/^(?:fffe|..00)/.test(start)) return content;
  const units = content.subarray(0, content.length - (content.length % 2));
  return Buffer.from((isBigEndian ? units.swap16() : units).toString('utf16le'));
}
