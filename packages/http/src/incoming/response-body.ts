import { performance } from 'node:perf_hooks';
import type { RawRequest, RawResponse } from './framework.ts';
import {
  type Ending,
  responseHeader,
  sentStatus,
  statusBeforeClose,
  wasCutShort,
  wasEventStreamLeft,
} from './response.ts';

/** A socket accepts this many bytes at once, so such a write does not wait for the client. */
const SOCKET_BUFFER_BYTES = 65_536;

type Write = (this: RawResponse, ...args: unknown[]) => unknown;

/**
 * Records when the last byte of a response was sent. The `finish` event is no use for this: it
 * waits for the app's other work in that turn of the event loop, and never fires if the client
 * disconnects before `end()`.
 */
export class ResponseBody {
  /** A `performance.now()` reading, taken before the client can have had the whole response. */
  sentAt: number | undefined = undefined;
  /** When `write()` was first called, if `timesFirstWrite` is set. */
  firstWriteAt: number | undefined = undefined;
  /** Whether as many bytes have been sent as `Content-Length` declared. */
  private isDeclaredLengthSent = false;
  /** `NaN` if no length is declared. */
  private bytesLeft: number | undefined = undefined;

  constructor(
    private readonly res: RawResponse,
    timesFirstWrite: boolean,
  ) {
    const body = this;
    const { write, end } = res as unknown as Record<'write' | 'end', Write>;
    function watchedWrite(this: RawResponse, ...args: unknown[]): unknown {
      if (timesFirstWrite) body.firstWriteAt ??= performance.now();
      return write.apply(this, body.count(res, args));
    }
    function watchedEnd(this: RawResponse, ...args: unknown[]): unknown {
      const calledAt = performance.now();
      const result = end.apply(this, args);
      if (res.writableEnded && res.writableLength <= SOCKET_BUFFER_BYTES) body.sentAt ??= calledAt;
      return result;
    }
    // Assigned directly, because a `Patcher` would cost too much for each request.
    const methods = res as unknown as Record<'write' | 'end', Write>;
    methods.write = watchedWrite;
    methods.end = watchedEnd;
  }

  /** How the response ended, as of its `finish` or `close` event, whichever fires first. */
  ending(req: RawRequest, event: 'finish' | 'close', hadError = false): Ending {
    const { res } = this;
    if (event === 'finish' && !wasCutShort(req, res)) {
      // An error handler may set `statusCode` after the headers have been sent.
      return { isWhole: true, sent: hadError ? sentStatus(res) : res.statusCode };
    }
    const sent = event === 'close' ? statusBeforeClose(req, res) : sentStatus(res);
    const hadAll = this.isDeclaredLengthSent || wasEventStreamLeft(req, res);
    return { isWhole: sent !== undefined && hadAll, sent };
  }

  /** Returns the arguments for `write()`, with a callback if they complete the declared length. */
  private count(res: RawResponse, args: unknown[]): unknown[] {
    this.bytesLeft ??= Number(responseHeader(res, 'content-length'));
    const [chunk, second, third] = args;
    if (!(this.bytesLeft > 0) || !(typeof chunk === 'string' || ArrayBuffer.isView(chunk)))
      return args;
    const encoding = typeof second === 'string' ? (second as BufferEncoding) : undefined;
    const bytes = Buffer.byteLength(chunk as string, encoding);
    this.bytesLeft -= bytes;
    if (this.bytesLeft > 0) return args;
    const callback = typeof second === 'function' ? second : third;
    const calledAt = performance.now();
    const onWritten = (...outcome: unknown[]): void => {
      // Node.js reports no error for a write that the closing of its socket cut short.
      if (!outcome[0] && res.socket?.destroyed === false) {
        this.isDeclaredLengthSent = true;
        this.sentAt ??= bytes <= SOCKET_BUFFER_BYTES ? calledAt : performance.now();
      }
      if (typeof callback === 'function') callback(...outcome);
    };
    return [chunk, encoding, onWritten];
  }
}
