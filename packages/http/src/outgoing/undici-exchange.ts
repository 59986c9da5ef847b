import { copyText, type TelemetryContext, TextCache } from '@reqsight/telemetry';
import { appHeadersIn, rawHeader, withoutHeaders } from './app-headers.ts';
import { type CallEndpoint, defaultPort, portIndex, toEndpoint } from './endpoint.ts';
import type { Failure } from './failure.ts';
import type { HttpCall } from './http-call.ts';

/** What undici 5 to 8 publish of a request. */
export interface UndiciRequest {
  readonly origin: string | URL;
  readonly method: string;
  readonly path: string;
  headers: unknown;
  addHeader(name: string, value: string): unknown;
}

type Origin = Pick<CallEndpoint, 'protocol' | 'hostname' | 'port'>;

const origins = new TextCache<Origin>();

function parseOrigin(text: string): Origin {
  const start = text.indexOf('//') + 2;
  const slash = text.indexOf('/', start);
  const authority = text.slice(start, slash < 0 ? undefined : slash).toLowerCase();
  const protocol = text.slice(0, start - 2);
  const colon = portIndex(authority);
  return {
    protocol,
    hostname: colon < 0 ? authority : authority.slice(0, colon),
    port: colon < 0 ? defaultPort(protocol) : Number(authority.slice(colon + 1)),
  };
}

function endpointOf({ origin, method, path }: UndiciRequest): CallEndpoint {
  const text = String(origin);
  let known = origins.get(text);
  if (known === undefined) {
    known = parseOrigin(copyText(text));
    origins.set(text, known);
  }
  const { protocol, hostname, port } = known;
  return toEndpoint({ method, protocol, hostname, port, path });
}

/** Follows one undici request, which for `fetch` is one hop. */
export class UndiciExchange {
  /** `undefined` once the call has ended, or if the request only needs its context preserved. */
  private call: HttpCall | undefined = undefined;
  private endpoint!: CallEndpoint;

  constructor(readonly context: TelemetryContext | undefined) {}

  get isOpen(): boolean {
    return this.call !== undefined;
  }

  track(request: UndiciRequest, call: HttpCall): void {
    this.endpoint = endpointOf(request);
    this.call = call;
    const { added, removed } = call.headerChanges(this.endpoint, appHeadersIn(request.headers));
    request.headers = withoutHeaders(request.headers, removed);
    for (const name in added) request.addHeader(name, added[name] as string);
  }

  /** Over HTTP/2 some versions give the headers as an object. */
  respond(status: number, headers: unknown): void {
    const list = Array.isArray(headers) ? headers : Object.entries(headers ?? {}).flat();
    this.call?.respond(status, rawHeader(list, 'request-context'));
  }

  end(failure?: Failure): void {
    const { call } = this;
    this.call = undefined;
    call?.end(this.endpoint, failure);
  }
}
