import type { ClientRequest, IncomingMessage } from 'node:http';
import type { Patcher, TelemetryContext } from '@reqsight/telemetry';
import { bindEvents } from '../bind-events.ts';
import { appHeadersIn, rawHeader, withoutHeaders } from './app-headers.ts';
import { type CallEndpoint, defaultPort, portIndex, toEndpoint } from './endpoint.ts';
import { cancellationOf, type Failure, failureOf, TIMED_OUT } from './failure.ts';
import { withoutDistrusted } from './forwarded-headers.ts';
import type { HttpCall } from './http-call.ts';

/**
 * Follows one `ClientRequest`. It adds no listener, because Node.js drains a response or throws an
 * error depending on whether there is one.
 */
export class NodeExchange {
  /** A `ClientRequest` does not store its port, so this is taken from its agent, if it has one. */
  port: number | undefined = undefined;
  private response: IncomingMessage | undefined = undefined;
  private hasTimedOut = false;
  private isHeadPrepared = false;

  constructor(
    private readonly request: ClientRequest,
    private readonly context: TelemetryContext | undefined,

    /** `undefined` once the call has ended, or if the request only needs its context preserved. */
    private call: HttpCall | undefined,
    private readonly patcher: Patcher,
  ) {
    bindEvents(
      request,
      context,
      patcher.guard((event, detail) => this.onRequestEvent(event, detail)),
    );
  }

  /** Takes the headers that are about to be written, and gives what to write instead. */
  prepareHead(headers: unknown): { addedLines: string; headers: unknown } {
    if (!this.call) return { addedLines: '', headers: withoutDistrusted(headers, this.context) };
    this.isHeadPrepared = true;
    this.port ??= this.portInHostHeader(headers);
    const { added, removed } = this.call.headerChanges(this.endpoint(), appHeadersIn(headers));
    let addedLines = '';
    for (const name in added) addedLines += `${name}: ${added[name]}\r\n`;
    return { addedLines, headers: withoutHeaders(headers, removed) };
  }

  /** The caller has destroyed the request or its response. */
  cancel(reason: unknown): void {
    if (!this.call) return;
    const failure = cancellationOf(reason);
    this.end(this.hasTimedOut && failure.kind === 'canceled' ? TIMED_OUT : failure);
  }

  private onRequestEvent(event: string | symbol, detail: unknown): void {
    switch (event) {
      case 'response':
        this.watchResponse(detail as IncomingMessage);
        break;
      case 'upgrade':
      case 'connect':
        this.respond(detail as IncomingMessage);
        this.end();
        break;
      case 'timeout':
        // The default agent's idle timer fires this too, and by itself it ends nothing.
        this.hasTimedOut ||= this.request.listenerCount('timeout') > 0;
        break;
      case 'error':
      case 'close':
        this.lose(detail);
        break;
    }
  }

  private watchResponse(response: IncomingMessage): void {
    bindEvents(response, this.context, (event) => {
      if (event === 'end') this.end();
      // When the connection is lost, Node.js marks the request before it tells the response.
      else if (event === 'aborted' && this.request.destroyed) this.lose(response.errored);
      else if (event === 'aborted') this.cancel(response.errored);
    });
    if (!this.call) return;
    this.respond(response);
    // The call is over when the last byte has come. The caller may read it much later, or never.
    const { push } = response;
    const watchedPush: typeof push = (chunk, encoding) => {
      if (chunk === null && response.complete) this.end();
      return push.call(response, chunk, encoding);
    };
    response.push = watchedPush;
    if (!this.isHeadPrepared) this.patcher.reportMissing('the method _storeHeader');
  }

  private respond(response: IncomingMessage): void {
    this.response = response;
    const requestContext = rawHeader(response.rawHeaders ?? [], 'request-context');
    this.call?.respond(response.statusCode ?? 0, requestContext);
  }

  private lose(error: unknown): void {
    if (!this.call) return;
    if (this.response?.complete) this.end();
    else this.end(this.hasTimedOut ? TIMED_OUT : failureOf(error));
  }

  private end(failure?: Failure): void {
    const { call } = this;
    this.call = undefined;
    try {
      call?.end(this.endpoint(), failure);
    } catch (error) {
      this.patcher.reportFault(error);
    }
  }

  private portInHostHeader(headers: unknown): number | undefined {
    const host = Array.isArray(headers)
      ? rawHeader(Array.isArray(headers[0]) ? headers.flat() : headers, 'host')
      : this.request.getHeader('host');
    if (typeof host !== 'string') return undefined;
    const colon = portIndex(host);
    return colon < 0 ? undefined : Number(host.slice(colon + 1)) || undefined;
  }

  private endpoint(): CallEndpoint {
    const { method, protocol, host, path } = this.request;
    const isBareIpv6 = host.includes(':') && host[0] !== '[';
    return toEndpoint({
      method,
      protocol,
      hostname: (isBareIpv6 ? `[${host}]` : host).toLowerCase(),
      port: this.port ?? this.portInHostHeader(undefined) ?? defaultPort(protocol),
      path: String(path),
    });
  }
}
