// Tells how a response ended: whether all of it went out, and under which status.
import type { Socket } from 'node:net';
import type { Patcher } from '@reqsight/telemetry';
import type { RawRequest, RawResponse } from './framework.ts';

export const SWITCHING_PROTOCOLS = 101;
/** What an HTTP/2 stream closes with when the app destroys it with an error. */
const HTTP2_INTERNAL_ERROR = 2;

/** Whether the connection broke before a response that reports `finish` was all written. */
export function wasCutShort(req: RawRequest, res: RawResponse): boolean {
  // HTTP/2 reports `finish` for every stream, however it closed.
  if ('stream' in res && res.stream) return req.aborted || Boolean(res.stream.rstCode);
  return req.socket?.destroyed === true || Boolean(req.socket?.errored);
}

export interface Ending {
  readonly isWhole: boolean;
  /** The status that was sent through the response object, if any. */
  readonly sent: number | undefined;
}

/**
 * How a response ended, if it did so before tracking began. Node.js detaches the socket from a
 * response that was sent in full.
 */
export function endingBeforeTracking(req: RawRequest, res: RawResponse): Ending {
  const isWhole = res.writableFinished && (res.socket === null || !wasCutShort(req, res));
  return { isWhole, sent: isWhole ? sentStatus(res) : statusBeforeClose(req, res) };
}

function statusOfHead(head: unknown): number | undefined {
  const isBytes = head instanceof Uint8Array;
  const text = isBytes ? Buffer.from(head.subarray(0, 12)).toString('latin1') : head;
  const status = typeof text === 'string' ? /^HTTP\/1\.[01] (\d{3})/.exec(text)?.[1] : undefined;
  return status === undefined ? undefined : Number(status);
}

/**
 * The status that was actually sent. On HTTP/1, `statusCode` can be changed afterwards, and
 * `headersSent` is true from `writeHead()` on, although nothing is sent before the first write.
 */
export function sentStatus(res: RawResponse): number | undefined {
  if ('_headerSent' in res && '_header' in res) {
    return res._headerSent ? (statusOfHead(res._header) ?? res.statusCode) : undefined;
  }
  return res.headersSent ? res.statusCode : undefined;
}

/**
 * Whether the headers are still buffered. Node.js buffers writes while a pipelined response waits
 * for its turn or its socket is closing.
 */
function isHeadHeld(res: RawResponse): boolean {
  const { _header: head, outputData } = res as {
    _header?: string;
    outputData?: { data: unknown }[];
  };
  if (!head || !outputData) return false;
  return outputData.some(({ data }) => typeof data === 'string' && data.startsWith(head));
}

/**
 * The status that was sent before the connection closed on an unfinished response. Node.js counts
 * headers as sent once the app has written them, even if the socket could no longer accept them.
 */
export function statusBeforeClose(req: RawRequest, res: RawResponse): number | undefined {
  if (req.httpVersionMajor !== 1) return sentStatus(res);
  // Body parsers answer a broken upload just before `close`, when the socket has already gone.
  const answersBrokenUpload = res.writableEnded && !req.complete;
  const wasLost = answersBrokenUpload || res.socket?.bytesWritten === 0 || isHeadHeld(res);
  return wasLost ? undefined : sentStatus(res);
}

/**
 * Reads a response header. Node.js does not store headers that were only passed to `writeHead()`,
 * so those are read from the raw header text.
 */
export function responseHeader(res: RawResponse, name: string): string | undefined {
  const stored = res.getHeader?.(name);
  if (stored !== undefined) return String(stored);
  const head = '_header' in res && typeof res._header === 'string' ? res._header : '';
  return head.toLowerCase().split(`\r\n${name}:`, 2)[1]?.split('\r\n', 1)[0]?.trim();
}

/** An event stream has no end of its own, so it is over when its client leaves. */
export function wasEventStreamLeft(req: RawRequest, res: RawResponse): boolean {
  if (!/^text\/event-stream\b/i.test(responseHeader(res, 'content-type') ?? '')) return false;
  if ('stream' in res && res.stream) return res.stream.rstCode !== HTTP2_INTERNAL_ERROR;
  const code = (req.socket?.errored as NodeJS.ErrnoException | null)?.code;
  const wasReset = !res.errored && (code === 'ECONNRESET' || code === 'EPIPE');
  return wasReset || req.socket?.readableEnded === true;
}

/** Reports the final status of a response that the app writes straight to the socket. */
export function watchRawStatus(
  socket: Socket,
  patcher: Patcher,
  onStatus: (status: number) => void,
): void {
  for (const method of ['write', 'end']) {
    patcher.wrap(socket, method, (args, proceed) => {
      const status = statusOfHead(args[0]);
      const isInterim = status !== undefined && status < 200 && status !== SWITCHING_PROTOCOLS;
      if (!isInterim) {
        patcher.undo();
        if (status !== undefined) onStatus(status);
      }
      return proceed(args);
    });
  }
}
