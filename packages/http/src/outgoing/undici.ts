import { runInContext } from '@reqsight/correlation';
import { activeContext, type Interceptor, type Patcher } from '@reqsight/telemetry';
import { cancellationOf, failureOf } from './failure.ts';
import { withoutDistrusted } from './forwarded-headers.ts';
import { HttpCall, type RulesFinder } from './http-call.ts';
import { UndiciExchange, type UndiciRequest } from './undici-exchange.ts';
import { UndiciQueues } from './undici-queues.ts';

const EXCHANGE = Symbol('reqsight.exchange');
type Watched = UndiciRequest & { [EXCHANGE]?: UndiciExchange };

/** Each channel fills in `request` and at most one other field. */
interface Message {
  readonly request: Watched;
  readonly response: { readonly statusCode: number; readonly headers: unknown };
  readonly error: unknown;
  readonly socket: object;
}

const inCallersContext: Interceptor<Watched> = (args, proceed, request) => {
  const exchange = request[EXCHANGE];
  return exchange ? runInContext(exchange.context, proceed, args) : proceed(args);
};

/** Each pair is a method's name from undici 8 on, and its name in earlier versions. */
const RESPONSE_METHODS = [
  ['onResponseStart', 'onHeaders'],
  ['onResponseData', 'onData'],
  ['onResponseEnd', 'onComplete'],
  ['onResponseError', 'onError'],
];

/** Patches the request class of one copy of undici, for what its channels do not provide. */
function patchRequests(patcher: Patcher, prototype: object): void {
  // These run in a shared socket's context, and they trigger body events, retries and redirects.
  for (const names of RESPONSE_METHODS) patcher.wrap(prototype, names, inCallersContext);
  // Most versions publish nothing when a request is upgraded.
  patcher.wrap<Watched>(prototype, ['onRequestUpgrade', 'onUpgrade'], (args, proceed, request) => {
    request[EXCHANGE]?.respond(Number(args[0]), args[1]);
    request[EXCHANGE]?.end();
    return inCallersContext(args, proceed, request);
  });
  // An abort reason can be any value, so only a call of `abort` shows that the caller canceled.
  patcher.wrap<Watched>(prototype, ['onRequestStart', 'onConnect'], (args, proceed, request) => {
    const [abort] = args;
    const exchange = request[EXCHANGE];
    if (!exchange || typeof abort !== 'function') return proceed(args);
    const watchedAbort = (reason: unknown): unknown => {
      if (exchange.isOpen) patcher.guard(() => exchange.end(cancellationOf(reason)))();
      return abort(reason);
    };
    return proceed(args.with(0, watchedAbort));
  });
  // undici 8 calls this method when a call is aborted while it waits for a connection.
  patcher.wrapIfPresent<Watched>(prototype, 'onQueuedAbort', (args, proceed, request) => {
    request[EXCHANGE]?.end(cancellationOf(args[0]));
    return proceed(args);
  });
}

/** Tracks the built-in `fetch` and every copy of undici, which all publish on the same channels. */
export function watchUndici(patcher: Patcher, rulesFor: RulesFinder): void {
  const channels = process.getBuiltinModule('node:diagnostics_channel');
  const queues = new UndiciQueues(patcher);
  /** For each copy's request prototype, whether its dispatchers have been found. */
  const copies = new WeakMap<object, boolean>();

  function subscribe(name: string, listener: (message: Message) => void): void {
    // Held by the undo step, since Node.js may collect a channel that nothing refers to.
    const channel = channels.channel(`undici:${name}`);
    const onMessage = patcher.guard(listener) as (message: unknown) => void;
    channel.subscribe(onMessage);
    patcher.onUndo(() => channel.unsubscribe(onMessage));
  }

  subscribe('request:create', ({ request }) => {
    const prototype = Object.getPrototypeOf(request);
    if (!copies.has(prototype)) {
      copies.set(prototype, queues.findByRequest(request.constructor));
      patchRequests(patcher, prototype);
    }
    const context = activeContext();
    const rules = rulesFor(context);
    const exchange = new UndiciExchange(context);
    request[EXCHANGE] = exchange;
    if (rules) exchange.track(request, new HttpCall(rules, context));
    else request.headers = withoutDistrusted(request.headers, context);
  });
  subscribe('client:sendHeaders', ({ request, socket }) => {
    const prototype = Object.getPrototypeOf(request);
    if (copies.get(prototype) !== false) return;
    copies.set(prototype, true);
    if (!queues.findBySocket(socket)) patcher.reportMissing('the class DispatcherBase');
  });
  subscribe('request:headers', ({ request, response: { statusCode, headers } }) => {
    if (statusCode >= 200 || statusCode === 101) request[EXCHANGE]?.respond(statusCode, headers);
  });
  subscribe('request:trailers', ({ request }) => request[EXCHANGE]?.end());
  subscribe('request:error', ({ request, error }) => request[EXCHANGE]?.end(failureOf(error)));
}
