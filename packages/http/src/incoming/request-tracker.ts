import {
  contextFromHeaders,
  formatRequestContext,
  parseRequestContext,
  versionedKey,
} from '@reqsight/correlation';
import type { Pipeline, RequestItem } from '@reqsight/telemetry';
import { type BaseOperation, type Diagnostics, guardCallback } from '@reqsight/telemetry';
import { bareAddress, identifyCaller, receivedHeaders } from './caller.ts';
import type { Framework, RawRequest, RawResponse } from './framework.ts';
import { IncomingRequest, RANKS, type RequestRules } from './incoming-request.ts';
import { pathMatcher, type RequestOptions } from './options.ts';

const TRACKED: unique symbol = versionedKey('request') as never;
type Marked = RawRequest & { [TRACKED]?: IncomingRequest };

/** The operation of a request that some adapter has seen. */
export function incomingRequestOf(req: RawRequest): IncomingRequest | undefined {
  return (req as Marked)[TRACKED];
}

/** Runs a middleware, hook or handler in the context of `req`, if that request is tracked. */
export function runInRequest<Arg, Result>(
  req: RawRequest,
  fn: (arg: Arg) => Result,
  arg: Arg,
): Result {
  const incoming = incomingRequestOf(req);
  return incoming ? incoming.resume(fn, arg) : fn(arg);
}

/** What one mounted adapter does at the start of each request. */
export class RequestTracker<Request> {
  /** Whether the options have callbacks that may read what earlier middleware has set. */
  private readonly readsRequestAtStart: boolean;
  private readonly traceIdHeader: string | undefined;
  private readonly rules: RequestRules<Request>;
  private readonly isIgnored: (request: Request) => boolean | undefined;
  private readonly isTrusted: (request: Request) => boolean | undefined;

  constructor(
    /** Called for each request, since an app's client may be closed and replaced. */
    private readonly currentPipeline: () => Pipeline,
    private readonly framework: Framework<Request>,
    options: RequestOptions<Request>,
    rank: keyof typeof RANKS = 'adapter',
  ) {
    const { ignore, trustIncomingIds: trust = true } = options;
    this.traceIdHeader = options.traceIdHeader;
    this.readsRequestAtStart = typeof ignore === 'function' || typeof trust === 'function';
    this.rules = {
      rank: RANKS[rank],
      route: this.guard('Finding the route', framework.route),
      name: this.guard('The name option', options.name),
      success: this.guard('The success option', options.success),
    };
    if (ignore === undefined || typeof ignore === 'function') {
      this.isIgnored = this.guard('The ignore option', ignore);
    } else {
      const matches = pathMatcher([ignore].flat());
      this.isIgnored = this.guard('Reading the URL', (request) => matches(framework.url(request)));
    }
    this.isTrusted =
      typeof trust === 'function' ? this.guard('The trustIncomingIds option', trust) : () => trust;
  }

  /** Like `start()`, before any middleware has run. Returns nothing if the options must wait. */
  startEarly(request: Request, req: RawRequest, res: RawResponse): IncomingRequest | undefined {
    return this.readsRequestAtStart ? undefined : this.start(request, req, res);
  }

  /** The request's operation: a new one, unless another tracker has made one that can be kept. */
  start(request: Request, req: RawRequest, res: RawResponse): IncomingRequest {
    const known = incomingRequestOf(req) as IncomingRequest<Request> | undefined;
    if (known && !known.yieldsTo(this.rules)) {
      known.redispatch(request, this.rules);
      return known as IncomingRequest;
    }
    const pipeline = this.currentPipeline();
    const { headers } = req;
    const isTrusted = Boolean(this.isTrusted(request));
    const silent = Boolean(this.isIgnored(request));
    const canKeep = known?.pipeline === pipeline && !silent && (isTrusted || !known.received);
    const operation = canKeep ? known : this.create(pipeline, isTrusted ? headers : {}, silent);
    (req as Marked)[TRACKED] = operation as IncomingRequest;
    try {
      if (!canKeep) known?.replaceWith(operation);
      const item = canKeep
        ? operation.handOver(request, this.rules)
        : operation.watch(request, req, res, this.framework.onFinished);
      operation.received = receivedHeaders(headers, isTrusted, pipeline.settings.propagators);
      this.describe(item, request, req);
      const caller = canKeep ? undefined : identifyCaller(headers);
      if (caller) operation.setContext(caller);
      const source = isTrusted ? headers['request-context'] : undefined;
      item.source = parseRequestContext(source?.toString());
      if (!silent) this.answerHeaders(req, res, operation);
    } catch (error) {
      pipeline.diagnostics.threw('Reading a request', error, 'Its item may lack some fields.');
    }
    return operation as IncomingRequest;
  }

  private create(
    pipeline: Pipeline,
    headers: RawRequest['headers'],
    silent: boolean,
  ): IncomingRequest<Request> {
    const { headerFormat, propagators } = pipeline.settings;
    const trace = propagators?.extract(headers) ?? contextFromHeaders(headers, headerFormat);
    if (!silent) pipeline.adoptTrace(trace);
    const init = {
      pipeline,
      trace,
      parent: undefined,
      outer: undefined,
      silent,
      requestSpanId: trace.spanId,
    };
    return new IncomingRequest(init, this.rules);
  }

  /** Read at the start, because a socket that has closed no longer knows its peer. */
  private describe(item: RequestItem, request: Request, req: RawRequest): void {
    const { framework } = this;
    const url = framework.url(request);
    item.url = url.startsWith('/')
      ? `${framework.protocol(request)}://${framework.host(request) || 'localhost'}${url}`
      : url;
    const ip = framework.ip(request);
    const isPlainPeer = ip === req.socket?.remoteAddress && !ip?.includes(':');
    const address = isPlainPeer ? ip : ip && bareAddress(ip);
    if (address) item.context.ip = address;
  }

  private answerHeaders(
    req: RawRequest,
    res: RawResponse,
    { pipeline, traceId }: BaseOperation,
  ): void {
    const { applicationId } = pipeline.settings;
    if (this.traceIdHeader && !res.headersSent) res.setHeader(this.traceIdHeader, traceId);
    // Only a caller that sent `Request-Context` gets our application id in the response.
    if (applicationId && req.headers['request-context'] !== undefined && !res.headersSent) {
      res.setHeader('Request-Context', formatRequestContext(applicationId));
    }
  }

  private guard<Args extends unknown[], Result>(
    name: string,
    callback: ((...args: Args) => Result) | undefined,
  ): (...args: Args) => Result | undefined {
    if (callback === undefined) return () => undefined;
    const consequence = 'It counts as having returned nothing.';
    const diagnostics = (): Diagnostics => this.currentPipeline().diagnostics;
    return guardCallback(callback, { name, consequence, diagnostics });
  }
}
