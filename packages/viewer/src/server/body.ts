import type { IncomingMessage } from 'node:http';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { HttpError } from '../http-error.ts';
import { MAX_BODY_BYTES, MIB } from '../limits.ts';

function tooLarge(maxBytes: number): HttpError {
  const message =
    maxBytes < MIB
      ? `${maxBytes} bytes. Send a smaller one`
      : `${maxBytes / MIB} MiB. Send smaller batches`;
  return new HttpError(413, `The body is over ${message}.`);
}

async function collect(request: IncomingMessage, maxBytes: number): Promise<Buffer> {
  if (Number(request.headers['content-length']) > maxBytes) throw tooLarge(maxBytes);
  const chunks: Buffer[] = [];
  let size = 0;
  // Keep the socket open after an error, or the sender would never read the reply.
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    size += chunk.length;
    if (size > maxBytes) throw tooLarge(maxBytes);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Reads the body and decompresses it. Both steps stop at the size limit. */
export async function readBody(
  request: IncomingMessage,
  maxBytes = MAX_BODY_BYTES,
): Promise<Buffer> {
  const encoding = request.headers['content-encoding']?.toLowerCase() || 'identity';
  if (encoding === 'identity') return collect(request, maxBytes);
  if (encoding !== 'gzip') throw new HttpError(415, 'Set Content-Encoding to gzip, or omit it.');
  const packed = await collect(request, maxBytes);
  try {
    return await promisify(gunzip)(packed, { maxOutputLength: maxBytes });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(maxBytes);
    throw new HttpError(400, 'Content-Encoding is gzip, but the body is not, or is cut short.');
  }
}
