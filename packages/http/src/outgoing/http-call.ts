import { formatRequestContext, parseRequestContext, type Traceparent } from '@reqsight/correlation';
import {
  type CallProbe,
  DependencyCall,
  type DependencyItem,
  type TelemetryContext,
} from '@reqsight/telemetry';
import type { AppHeaders } from './app-headers.ts';
import type { CallRules } from './call-rules.ts';
import { type CallEndpoint, defaultPort } from './endpoint.ts';
import type { Failure } from './failure.ts';
import { forwardedHeaders, statedParent } from './forwarded-headers.ts';

/**
 * The rules for a call made in `context`, unless no client is to track it. `integration` is a second
 * name by which the call can be disabled.
 */
export type RulesFinder = (
  context: TelemetryContext | undefined,
  integration?: string,
) => CallRules | undefined;

export interface HeaderChanges {
  /** The headers to add to the caller's. Each is safe to write without escaping. */
  readonly added: Record<string, string> | undefined;
  /** The lowercase names of the caller's headers that are not to be sent. */
  readonly removed: readonly string[];
}

const UNSENDABLE = /[^\t\x20-\x7e]/;

/** One HTTP exchange, whichever library makes it. */
export class HttpCall {
  private readonly call: DependencyCall;
  private isRecorded: boolean | undefined = undefined;
  private status = 0;
  private calleeId: string | undefined = undefined;

  constructor(
    private readonly rules: CallRules,
    context: TelemetryContext | undefined,
  ) {
    this.call = new DependencyCall(rules.pipeline, context, '');
  }

  headerChanges(endpoint: CallEndpoint, own: AppHeaders | undefined): HeaderChanges {
    const { call, rules } = this;
    this.isRecorded = rules.records(endpoint);
    if (call.probe) this.describeToProbe(call.probe, endpoint);
    // A tunnel's headers would reach only the proxy. The call inside it gets its own.
    const addsOurs = endpoint.method !== 'CONNECT' && rules.propagatesTo(endpoint);
    const removed = own ? forwardedHeaders(own, call.context?.operation?.root, addsOurs) : [];
    for (const name of removed) delete own?.[name];
    const stated = own && statedParent(own, rules.pipeline.settings.propagators);
    if (stated) this.follow(stated);
    return { added: addsOurs ? this.headersBeside(own, stated) : undefined, removed };
  }

  /** Names the call now, in case it is still running when its operation ends. */
  private describeToProbe(probe: CallProbe, { method, hostname, port, path }: CallEndpoint): void {
    const { item } = this.call;
    item.name = `${method} ${path.split('?', 1)[0]}`;
    item.type = 'Http';
    probe.setRunning(this.isRecorded === true);
    // The URL does not tell two calls with a body apart.
    if (method === 'GET' || method === 'HEAD') probe.noteInput(`${hostname}:${port}${path}`);
  }

  private headersBeside(
    own: AppHeaders | undefined,
    stated: Traceparent | undefined,
  ): Record<string, string> {
    const { call, rules } = this;
    const { headerFormat, propagators, applicationId } = rules.pipeline.settings;
    // The callee's parent must be an item that exists.
    const parent = this.isRecorded ? call.trace : (call.context?.trace ?? call.trace);
    // Each propagator must name the same span as the header that the app set.
    const headers =
      propagators && stated
        ? propagators.inject({ ...stated, baggage: parent.baggage })
        : rules.pipeline.traceHeaders(parent);
    if (applicationId && headerFormat !== 'w3c') {
      headers['request-context'] = formatRequestContext(applicationId);
    }
    for (const name in headers) {
      if (own?.[name] !== undefined || UNSENDABLE.test(headers[name] ?? '')) delete headers[name];
    }
    if (own?.traceparent !== undefined) {
      // Our `tracestate` and `request-id` would contradict the app's own `traceparent`.
      delete headers.tracestate;
      delete headers['request-id'];
    }
    return headers;
  }

  respond(status: number, requestContext: string | undefined): void {
    this.status = status;
    // The app has its answer, and need not read the body.
    this.call.probe?.setRunning(false);
    this.calleeId = parseRequestContext(requestContext);
  }

  /** Ends the call and records its item. Call this only once. */
  end(endpoint: CallEndpoint, interruption?: Failure): void {
    if (!(this.isRecorded ?? this.rules.records(endpoint))) return;
    const { protocol, hostname, port, path } = endpoint;
    const { item } = this.call;
    const host = port === defaultPort(protocol) ? hostname : `${hostname}:${port}`;
    item.target = this.calleeId ? `${host} | ${this.calleeId}` : host;
    item.data = `${protocol}//${host}${path[0] === '/' ? path : ''}`;
    const failure = this.describe(item, endpoint, interruption);
    if (failure) {
      item.errorType = failure.errorType;
      item.canceled = failure.kind === 'canceled';
      item.properties.failure = failure.kind;
      item.properties.errorType = failure.errorType;
    }
    this.call.end();
  }

  /** Sets the item's name, type and result. Returns the interruption, if it counts as a failure. */
  protected describe(
    item: DependencyItem,
    { method, path }: CallEndpoint,
    interruption: Failure | undefined,
  ): Failure | undefined {
    const { status } = this;
    // A caller that has its answer may not want the body, as when it follows a redirect.
    const isBodyCanceled = status > 0 && interruption?.kind === 'canceled';
    const failure = isBodyCanceled ? undefined : interruption;
    if (isBodyCanceled && (status < 300 || status >= 400)) item.properties.bodyCanceled = true;
    const query = path.indexOf('?');
    item.name = `${method} ${query < 0 ? path : path.slice(0, query)}`;
    item.method = method;
    item.type = this.calleeId ? 'Http (tracked component)' : 'Http';
    item.resultCode = String(status);
    item.success = failure === undefined && status > 0 && status < 400;
    return failure;
  }

  /** Gives the item the id in the app's own headers, which the callee uses as its parent. */
  private follow({ traceId, spanId }: Traceparent): void {
    const { item, context } = this.call;
    if (!context?.trace) item.traceId = traceId;
    else if (traceId !== item.traceId) item.links = [{ traceId, spanId }];
    if (!isTaken(spanId, context)) item.id = spanId;
  }
}

/** Whether another item has this id, as when the app sends `operation.traceHeaders()`. */
function isTaken(spanId: string, context: TelemetryContext | undefined): boolean {
  for (let step = context?.operation; step; step = step.parent) {
    if (step.spanId === spanId || step.parentId === spanId) return true;
  }
  return context?.trace?.spanId === spanId || context?.trace?.parentId === spanId;
}
