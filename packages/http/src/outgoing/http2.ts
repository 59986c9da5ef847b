import { EventEmitter } from 'node:events';
import type { ClientHttp2Session, ClientHttp2Stream } from 'node:http2';
import { activeContext, type Patcher } from '@reqsight/telemetry';
import { appHeadersIn, withoutHeaders } from './app-headers.ts';
import { type CallEndpoint, defaultPort, portIndex } from './endpoint.ts';
import { withoutDistrusted } from './forwarded-headers.ts';
import { GrpcCall, isGrpc } from './grpc-call.ts';
import { bindLoadedGrpcQueues } from './grpc-queues.ts';
import { HttpCall, type RulesFinder } from './http-call.ts';
import { Http2Exchange } from './http2-exchange.ts';

type Pairs = [name: string, value: unknown][];

/** Where a session is connected to. Node.js uses this for a request that names no authority. */
interface Origin {
  readonly protocol: string;
  readonly authority: string;
}

const EXCHANGE = Symbol('reqsight.exchange');
type Watched = ClientHttp2Stream & { [EXCHANGE]?: Http2Exchange };

/** Returns `undefined` for a session of undici's, whose calls are tracked as undici's. */
function originOf(session: object, patcher: Patcher): Origin | undefined {
  const symbols = Object.getOwnPropertySymbols(session);
  const read = (name: string): unknown => {
    const symbol = symbols.find(({ description }) => description === name);
    return symbol && Reflect.get(session, symbol);
  };
  if (read('client')) return undefined;
  const authority = read('authority');
  if (!authority) patcher.reportMissing("a session's authority");
  // Node.js writes an IPv6 address without its brackets.
  const text = String(authority ?? '');
  const port = text.lastIndexOf(':');
  const isBare = text[0] !== '[' && text.indexOf(':') < port;
  const bracketed = isBare ? `[${text.slice(0, port)}]${text.slice(port)}` : text;
  return { protocol: String(read('protocol') ?? 'https:'), authority: bracketed };
}

function toPairs(headers: object): Pairs {
  const pairs: Pairs = Array.isArray(headers)
    ? headers.flatMap((name, at): Pairs => (at % 2 ? [] : [[name, headers[at + 1]]]))
    : Object.entries(headers);
  return pairs.filter(([, value]) => value !== undefined);
}

/** New headers in the form of `given`, with its list of sensitive ones. */
function fromPairs(pairs: Pairs, given: object): object {
  const headers = Array.isArray(given) ? pairs.flat() : Object.fromEntries(pairs);
  for (const symbol of Object.getOwnPropertySymbols(given))
    Reflect.set(headers, symbol, Reflect.get(given, symbol));
  return headers;
}

function headerIn(pairs: Pairs, name: string): string | undefined {
  return pairs.find(([key]) => String(key).toLowerCase() === name)?.[1]?.toString();
}

function endpointOf(pairs: Pairs, origin: Origin): CallEndpoint {
  const method = headerIn(pairs, ':method') ?? 'GET';
  const scheme = headerIn(pairs, ':scheme');
  const protocol = scheme ? `${scheme}:` : origin.protocol;
  const authority = headerIn(pairs, ':authority') ?? headerIn(pairs, 'host') ?? origin.authority;
  const colon = portIndex(authority);
  return {
    method,
    protocol,
    hostname: (colon < 0 ? authority : authority.slice(0, colon)).toLowerCase(),
    port: colon < 0 ? defaultPort(protocol) : Number(authority.slice(colon + 1)),
    path: headerIn(pairs, ':path') ?? (method === 'CONNECT' ? authority : '/'),
  };
}

/** Afterwards, a stream that the caller ended looks the same as one that the callee reset. */
function patchStreams(prototype: object, patcher: Patcher): void {
  patcher.wrap<Watched>(prototype, 'close', (args, proceed, stream) => {
    stream[EXCHANGE]?.onClose();
    return proceed(args);
  });
  patcher.wrap<Watched>(prototype, 'destroy', (args, proceed, stream) => {
    stream[EXCHANGE]?.onDestroy(args[0]);
    return proceed(args);
  });
}

function patchSessions(prototype: object, patcher: Patcher, rulesFor: RulesFinder): void {
  const origins = new WeakMap<object, Origin | undefined>();
  let areStreamsPatched = false;

  patcher.wrap<ClientHttp2Session>(prototype, 'request', (args, proceed, session) => {
    if (!origins.has(session)) origins.set(session, originOf(session, patcher));
    const origin = origins.get(session);
    const [given = {}, ...rest] = args;
    if (!origin || typeof given !== 'object' || given === null) return proceed(args);

    const context = activeContext();
    const own = toPairs(given);
    const isRpc = isGrpc(headerIn(own, 'content-type'));
    const rules = rulesFor(context, isRpc ? '@grpc/grpc-js' : undefined);
    const endpoint = endpointOf(own, origin);
    let call: HttpCall | undefined;
    let sent: Pairs;
    if (rules) {
      call = isRpc
        ? new GrpcCall(rules, context, headerIn(own, 'grpc-timeout'))
        : new HttpCall(rules, context);
      const { added = {}, removed } = call.headerChanges(endpoint, appHeadersIn(own));
      sent = [...(withoutHeaders(own, removed) as Pairs), ...Object.entries(added)];
    } else {
      sent = withoutDistrusted(own, context) as Pairs;
    }

    const stream = proceed(sent === own ? args : [fromPairs(sent, given), ...rest]) as Watched;
    const value = new Http2Exchange(stream, context, call, endpoint, patcher);
    Reflect.defineProperty(stream, EXCHANGE, { value });
    if (!areStreamsPatched) patchStreams(Object.getPrototypeOf(stream), patcher);
    areStreamsPatched = true;
    return stream;
  });
}

/** The class is not exported, so we make a session, on a stand-in socket that never connects. */
function sessionPrototype(): object {
  const socket = { connecting: true, _handle: { isStreamBase: true } };
  const createConnection = () => Object.assign(new EventEmitter(), socket) as never;
  const { connect } = process.getBuiltinModule('node:http2');
  return Object.getPrototypeOf(connect('http://localhost', { createConnection }));
}

/** Waits for the app to load `node:http2`, which takes milliseconds that most apps can save. */
export function watchHttp2(patcher: Patcher, rulesFor: RulesFinder): void {
  const list = Reflect.get(process.getBuiltinModule('node:process'), 'moduleLoadList');
  // Deno leaves the list empty.
  const loaded = list?.length > 0 ? list : undefined;
  let isPatched = false;

  function patchIfLoaded(): void {
    if (isPatched || loaded?.includes('NativeModule http2') === false) return;
    isPatched = true;
    patchSessions(sessionPrototype(), patcher, rulesFor);
    bindLoadedGrpcQueues(patcher);
  }

  patchIfLoaded();
  if (isPatched) return;
  // Each new session calls this on its socket, before the app can make a request.
  const { Socket } = process.getBuiltinModule('node:net');
  patcher.wrap(Socket.prototype, 'setNoDelay', (args, proceed) => {
    patchIfLoaded();
    return proceed(args);
  });
}
