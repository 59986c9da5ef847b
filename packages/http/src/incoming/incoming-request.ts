import type { ServerResponse } from 'node:http';
import { performance } from 'node:perf_hooks';
import { runInContext } from '@reqsight/correlation';
import {
  activeContext,
  BaseOperation,
  createException,
  createRequest,
  isObject,
  isRequestSuccess,
  type OperationInit,
  Patcher,
  type RequestItem,
  startTimer,
  toText,
  wallTime,
} from '@reqsight/telemetry';
import { bindEventsTo } from '../bind-events.ts';
import type { ReceivedHeaders } from './caller.ts';
import { isClientError } from './client-error.ts';
import type { Framework, RawRequest, RawResponse } from './framework.ts';
import { requestName } from './names.ts';
import { bindWriteCallbacks, watchQueued } from './pipelining.ts';
import {
  type Ending,
  endingBeforeTracking,
  SWITCHING_PROTOCOLS,
  watchRawStatus,
} from './response.ts';
import { ResponseBody } from './response-body.ts';

const CLIENT_CLOSED_REQUEST = 499;

const boundSources = new WeakSet<object>();

/**
 * Several trackers may see one request, and the first of the highest rank decides how it is
 * recorded. `reqsight/register` has trackers for servers and frameworks, and the app mounts adapters.
 */
export const RANKS = { server: 0, framework: 1, adapter: 2 } as const;

/** The app and framework callbacks for a request's route, name and success. They never throw. */
export interface RequestRules<Request> {
  readonly rank: number;
  route(request: Request): string | undefined;
  name(request: Request, route: string | undefined): string | undefined;
  success(status: number, request: Request): boolean | undefined;
}

/** The references that must be released when the response ends. */
interface Exchange<Request> {
  request: Request;
  /** The route in another framework that handles the request too, for when this one has none. */
  otherRoute: (() => string | undefined) | undefined;
  readonly req: RawRequest;
  readonly res: RawResponse;
  readonly item: RequestItem;
  readonly body: ResponseBody;
  /** Noted before the app's listeners run, since they may still write to the response. */
  ending: Ending | undefined;
  error: { thrown: unknown; time: number } | undefined;
  /** The status of a response that the app wrote to the socket itself. */
  rawStatus: number | undefined;
  stopWatching: (() => void) | undefined;
}

/** One incoming request, from when an adapter first sees it until its item is submitted. */
export class IncomingRequest<Request = unknown> extends BaseOperation {
  received: ReceivedHeaders | undefined = undefined;
  /** The context in which the listeners of the request and response run. */
  eventContext = this.context;
  /** The context of the latest handler, with any scopes and steps that middleware has opened. */
  private handlerContext = this.context;
  private exchange: Exchange<Request> | undefined = undefined;

  constructor(
    init: OperationInit,
    private rules: RequestRules<Request>,
  ) {
    super(init);
  }

  override get request(): Request | undefined {
    return this.exchange?.request;
  }

  /** Node's own request and response, until the response ends. */
  get raw(): { readonly req: RawRequest; readonly res: RawResponse } | undefined {
    return this.exchange;
  }

  override get name(): string {
    return this.chosenName ?? this.nameFor(this.currentRoute());
  }

  override get isNamed(): boolean {
    return (this.chosenName ?? this.currentRoute() ?? this.calls?.name()) !== undefined;
  }

  get streamedAfterMs(): number | undefined {
    const firstWriteAt = this.exchange?.body.firstWriteAt;
    return firstWriteAt === undefined ? undefined : firstWriteAt - this.startedAt;
  }

  /** The URL as it arrived, until the response ends. */
  get url(): string | undefined {
    return this.exchange?.item.url;
  }

  /** Watches the request until its response ends. Returns the item for the caller to fill in. */
  watch(
    request: Request,
    req: RawRequest,
    res: RawResponse,
    onFinished: Framework<Request>['onFinished'],
  ): RequestItem {
    const item = createRequest(this.id, '', wallTime(this.startedAt));
    item.method = req.method;
    const exchange: Exchange<Request> = {
      request,
      otherRoute: undefined,
      req,
      res,
      item,
      body: new ResponseBody(res, this.pipeline.inspector !== undefined),
      ending: undefined,
      error: undefined,
      rawStatus: undefined,
      stopWatching: undefined,
    };
    this.exchange = exchange;
    // on-finished treats a response as finished once end() is called, even if it is still sending.
    const usesOnFinished = onFinished !== undefined && !res.writableEnded;
    bindEventsTo(req, this);
    bindEventsTo(res, this, (event, detail) => {
      if (event === 'pipe') this.bindSource(detail);
      if (event !== 'finish' && event !== 'close') return;
      exchange.ending ??= exchange.body.ending(req, event, exchange.error !== undefined);
      if (!usesOnFinished) this.onEnd();
    });
    if (res.destroyed || res.writableFinished || req.socket?.destroyed) {
      // The response ended during earlier middleware. Wait one turn so that the route can match.
      exchange.ending = endingBeforeTracking(req, res);
      startTimer(() => this.onEnd(), 0).ref();
      return item;
    }
    if (usesOnFinished) onFinished(res as ServerResponse, () => this.onEnd());
    if (req.headers.upgrade !== undefined && 'upgrade' in req && req.upgrade) {
      this.expectRawResponse();
    } else if (res.socket === null && typeof req.socket?.once === 'function') {
      exchange.stopWatching = watchQueued(req.socket, () => this.onEnd());
      bindWriteCallbacks(res, this.context, this.createPatcher());
    }
    return item;
  }

  /**
   * Runs the request's next middleware, hook or handler. A queue or a session store may call
   * `next` from another request's context, and then this request's own is entered again.
   */
  resume<Args extends unknown[], Result>(fn: (...args: Args) => Result, ...args: Args): Result {
    const context = activeContext();
    if (context?.requestSpanId !== this.spanId)
      return runInContext(this.handlerContext, fn, ...args);
    if (this.exchange) this.handlerContext = context;
    return fn(...args);
  }

  /** Whether a tracker with these rules decides how the request is recorded from now on. */
  yieldsTo(rules: RequestRules<Request>): boolean {
    return rules.rank > this.rules.rank && this.exchange !== undefined;
  }

  /** Notes that the app has dispatched the request again, or has handed it to another framework. */
  redispatch(request: Request, rules: RequestRules<Request>): void {
    const { exchange } = this;
    if (exchange === undefined) return;
    if (rules === this.rules) exchange.request = request;
    else exchange.otherRoute = () => rules.route(request);
  }

  /** Goes on under the rules of a tracker of higher rank. Returns the item for it to fill in. */
  handOver(request: Request, rules: RequestRules<Request>): RequestItem {
    const exchange = this.exchange as Exchange<Request>;
    const { request: earlierRequest } = exchange;
    const earlier = this.rules;
    if (earlier.rank !== RANKS.server) exchange.otherRoute = () => earlier.route(earlierRequest);
    exchange.request = request;
    this.rules = rules;
    return exchange.item;
  }

  /** Ends without an item, because `successor` records the request in another client or trace. */
  replaceWith(successor: IncomingRequest<Request>): void {
    this.chosenName = this.name;
    this.eventContext = successor.context;
    this.exchange?.stopWatching?.();
    this.exchange = undefined;
    this.ended = true;
  }

  /** Records that a request's WebSocket handshake was answered before the request was routed. */
  noteUpgraded(): void {
    const { exchange } = this;
    if (exchange === undefined) return;
    const { socket } = exchange.req;
    const onClose = (): void => this.endUpgraded();
    exchange.stopWatching?.();
    exchange.stopWatching = () => socket.off('close', onClose);
    exchange.rawStatus = SWITCHING_PROTOCOLS;
    socket.on('close', onClose);
  }

  /** Ends an upgraded WebSocket request, once its route has taken over the socket. */
  endUpgraded(): void {
    this.finish({ isWhole: false, sent: undefined });
  }

  /** Reads the status from the socket when a handler takes it over, as for a WebSocket. */
  expectRawResponse(): void {
    const { exchange } = this;
    if (!exchange || exchange.stopWatching || exchange.req.httpVersionMajor !== 1) return;
    // Node.js takes the socket from a request whose body the app has stopped reading.
    const socket = exchange.req.socket ?? exchange.res.socket;
    if (!socket) return;
    const patcher = this.createPatcher();
    exchange.stopWatching = () => patcher.undo();
    watchRawStatus(socket, patcher, (status) => {
      exchange.rawStatus = status;
      if (status === SWITCHING_PROTOCOLS) this.onEnd();
    });
  }

  /**
   * Reports an error thrown while handling the request. Reporting it twice is harmless. It becomes
   * an exception item if the status turns out to be 5xx, or if it came too late to affect the
   * status.
   */
  noteError(thrown: unknown): void {
    const { exchange } = this;
    if (exchange === undefined || exchange.res.headersSent || exchange.rawStatus) {
      if (!isClientError(thrown)) this.recordError(thrown);
    } else if (exchange.error === undefined || isClientError(exchange.error.thrown)) {
      exchange.error = { thrown, time: wallTime() };
    }
  }

  /** Koa pipes a body after the last middleware has returned, which is outside our context. */
  private bindSource(source: unknown): void {
    if (activeContext()?.requestSpanId === this.spanId || !isObject(source)) return;
    // A writable stream gets its data from other code, and many responses may share one source.
    if ('write' in source || boundSources.has(source)) return;
    boundSources.add(source);
    this.createPatcher().wrapIfPresent(source, '_read', (args, proceed) =>
      this.ended ? proceed(args) : this.resume(proceed, args),
    );
  }

  private createPatcher(): Patcher {
    return new Patcher({ library: 'a response', diagnostics: () => this.pipeline.diagnostics });
  }

  currentRoute(): string | undefined {
    const { exchange } = this;
    return exchange && (this.rules.route(exchange.request) ?? exchange.otherRoute?.());
  }

  private nameFor(route: string | undefined): string {
    const { request, item } = this.exchange as Exchange<Request>;
    const chosen = this.rules.name(request, route);
    if (chosen) return toText(chosen);
    return this.calls?.name() ?? requestName(item.method, route ?? undefined);
  }

  private onEnd(): void {
    if (this.exchange === undefined) return;
    const { req, body, ending } = this.exchange;
    try {
      this.finish(ending ?? body.ending(req, 'close'));
    } catch (fault) {
      this.createPatcher().reportFault(fault);
    }
  }

  private finish({ isWhole, sent }: Ending): void {
    const { exchange } = this;
    if (exchange === undefined || this.ended) return;
    const { res, item, request } = exchange;
    exchange.stopWatching?.();
    const sentAt = isWhole ? exchange.body.sentAt : undefined;
    item.duration = (sentAt ?? performance.now()) - this.startedAt;
    item.route = this.currentRoute();
    this.chosenName ??= this.nameFor(item.route);
    item.name = item.operationName = this.chosenName;

    const wholeStatus = isWhole ? (sent ?? res.statusCode) : sent ? undefined : exchange.rawStatus;
    const status = wholeStatus ?? sent ?? CLIENT_CLOSED_REQUEST;
    item.resultCode = String(status);
    if (wholeStatus === undefined) {
      item.success = false;
      item.errorType = 'aborted';
      item.properties.aborted = true;
    } else {
      const verdict = this.rules.success(status, request);
      item.success = Boolean(verdict ?? isRequestSuccess(status));
      item.judgedByStatus = verdict === undefined;
    }

    if (exchange.error) this.recordNotedError(exchange.error, status, item);
    this.submitOwnItem(item);
    this.exchange = undefined;
  }

  private recordNotedError(
    { thrown, time }: { thrown: unknown; time: number },
    status: number,
    item: RequestItem,
  ): void {
    const wasNeverAnswered = status === CLIENT_CLOSED_REQUEST && !isClientError(thrown);
    if (status < 500 && !wasNeverAnswered) return;
    const exception = createException(thrown);
    exception.time = time;
    item.errorType ??= exception.exceptions[0]?.typeName;
    if (this.markRecorded(thrown)) this.pipeline.submit(exception, this.context);
  }
}
