import type { ClientHttp2Stream, IncomingHttpHeaders } from 'node:http2';
import type { Patcher, TelemetryContext } from '@reqsight/telemetry';
import { bindEvents } from '../bind-events.ts';
import type { CallEndpoint } from './endpoint.ts';
import { cancellationOf, type Failure, failureOf, TIMED_OUT } from './failure.ts';
import { GrpcCall } from './grpc-call.ts';
import type { HttpCall } from './http-call.ts';

/** Follows one HTTP/2 stream. It adds no listener, so it reads nothing and handles no error. */
export class Http2Exchange {
  private hasResponse = false;
  private hasTimedOut = false;

  constructor(
    private readonly stream: ClientHttp2Stream,
    context: TelemetryContext | undefined,
    /** `undefined` once the call has ended, or if the stream only needs its context preserved. */
    private call: HttpCall | undefined,
    private readonly endpoint: CallEndpoint,
    private readonly patcher: Patcher,
  ) {
    bindEvents(
      stream,
      context,
      call && patcher.guard((event, detail) => this.onEvent(event, detail)),
    );
    if (!call) return;
    // The call is over when the last byte has come. The caller may read it much later, or never.
    const { push } = stream;
    const watchedPush: typeof push = (chunk, encoding) => {
      // Node.js has queued the events for the last headers, and they come first.
      if (chunk === null && this.call && !stream.destroyed) process.nextTick(() => this.complete());
      return push.call(stream, chunk, encoding);
    };
    stream.push = watchedPush;
  }

  /** Node.js also closes the streams of a lost connection. */
  onClose(): void {
    if (!this.call || this.stream.closed) return;
    const isLost = this.stream.session?.socket?.destroyed !== false;
    this.interrupt(isLost ? failureOf(undefined) : cancellationOf(undefined));
  }

  /** Node.js also destroys a stream that has closed, and those of a failed session. */
  onDestroy(reason: unknown): void {
    const { closed, session } = this.stream;
    if (this.call && !closed && session?.destroyed === false)
      this.interrupt(cancellationOf(reason));
  }

  private onEvent(event: string | symbol, detail: unknown): void {
    if (!this.call) return;
    switch (event) {
      case 'response':
        this.respond(detail as IncomingHttpHeaders);
        break;
      case 'trailers':
        this.readGrpcStatus(detail as IncomingHttpHeaders);
        break;
      case 'timeout':
        this.hasTimedOut = true;
        break;
      case 'error':
      case 'close': {
        // A stream that waited for a connection gets the connection's error as its cause.
        const { code, cause } = Object(detail);
        this.interrupt(failureOf(code === 'ERR_HTTP2_STREAM_CANCEL' ? (cause ?? detail) : detail));
      }
    }
  }

  private respond(headers: IncomingHttpHeaders): void {
    this.hasResponse = true;
    this.call?.respond(Number(headers[':status']), headers['request-context']?.toString());
    if (this.endpoint.method === 'CONNECT') this.end();
    else this.readGrpcStatus(headers);
  }

  private readGrpcStatus({ 'grpc-status': status }: IncomingHttpHeaders): void {
    if (status === undefined || !(this.call instanceof GrpcCall)) return;
    this.call.grpcStatus = Number(status);
    this.end();
  }

  private complete(): void {
    // After a reset, the stream's `error` or `close` event tells more.
    if (!this.stream.rstCode) this.end(this.hasResponse ? undefined : failureOf(undefined));
  }

  private interrupt(failure: Failure): void {
    this.end(this.hasTimedOut && failure.kind === 'canceled' ? TIMED_OUT : failure);
  }

  private end(failure?: Failure): void {
    const { call } = this;
    this.call = undefined;
    try {
      call?.end(this.endpoint, failure);
    } catch (error) {
      this.patcher.reportFault(error);
    }
  }
}
