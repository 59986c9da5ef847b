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
import { IncomingRequest, type RequestRules } from './incoming-request.ts';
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
  private readonly traceIdHeader: string | undefined;
  private readonly rules: RequestRules<Request>;
  private readonly isIgnored: (request: Request) => boolean | undefined;
  private readonly isTrusted: (request: Request) => boolean | undefined;

  constructor(
    /** Called for each request, since an app's client may be closed and replaced. */
    private readonly currentPipeline: () => Pipeline,
    private readonly framework: Framework<Request>,
    options: RequestOptions<Request>,
  ) {
    const { ignore, trustIncomingIds: trust = true } = options;
    this.traceIdHeader = options.traceIdHeader;
    this.rules = {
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

  /** The request's operation: a new one, unless an adapter mounted earlier has made it. */
  start(request: Request, req: RawRequest, res: RawResponse): IncomingRequest {
    const known = incomingRequestOf(req);
    if (known) {
      known.redispatch(request, this.rules as RequestRules<unknown>);
      return known;
    }
    const pipeline = this.currentPipeline();
    const { headers } = req;
    const isTrusted = Boolean(this.isTrusted(request));
    const trace = contextFromHeaders(isTrusted ? headers : {}, pipeline.settings.headerFormat);
    const silent = Boolean(this.isIgnored(request));
    if (!silent) pipeline.adoptTrace(trace);
    const init = {
      pipeline,
      trace,
      parent: undefined,
      outer: undefined,
      silent,
      requestSpanId: trace.spanId,
    };
    const operation = new IncomingRequest(init, this.rules);
    (req as Marked)[TRACKED] = operation as IncomingRequest;
    try {
      const item = operation.watch(request, req, res, this.framework.onFinished);
      operation.received = receivedHeaders(headers, isTrusted);
      this.describe(item, request, req);
      const caller = identifyCaller(headers);
      if (caller) operation.setContext(caller);
      if (isTrusted) item.source = parseRequestContext(headers['request-context']?.toString());
      if (!silent) this.answerHeaders(req, res, operation);
    } catch (error) {
      pipeline.diagnostics.threw('Reading a request', error, 'Its item may lack some fields.');
    }
    return operation as IncomingRequest;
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
