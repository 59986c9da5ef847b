// https://github.com/grpc/grpc/blob/master/doc/PROTOCOL-HTTP2.md
import { performance } from 'node:perf_hooks';
import type { DependencyItem, TelemetryContext } from '@reqsight/telemetry';
import type { CallRules } from './call-rules.ts';
import type { CallEndpoint } from './endpoint.ts';
import { type Failure, TIMED_OUT } from './failure.ts';
import { HttpCall } from './http-call.ts';

const UNKNOWN = 2;
/** The status that a client reports when the server sent none. */
const STATUS_OF_FAILURE = { canceled: 1, timeout: 4, error: 14 };
const UNIT_MS: Record<string, number> = { H: 3.6e6, M: 6e4, S: 1e3, m: 1, u: 1e-3, n: 1e-6 };
/** The client started its timer a little before the stream, and rounded the header up. */
const DEADLINE_SLACK_MS = 10;

/** gRPC-Web is left out, because its status is in the body. */
export function isGrpc(contentType: string | undefined): boolean {
  return contentType !== undefined && /^application\/grpc(?:$|[+;])/.test(contentType);
}

/** A call whose result is its gRPC status. Its HTTP status is 200 even when it fails. */
export class GrpcCall extends HttpCall {
  grpcStatus: number | undefined = undefined;
  /** `NaN` for a call that has none. */
  private readonly deadline: number;

  constructor(rules: CallRules, context: TelemetryContext | undefined, timeout = '') {
    super(rules, context);
    const timeoutMs = Number.parseInt(timeout, 10) * Number(UNIT_MS[timeout.slice(-1)]);
    this.deadline = performance.now() + timeoutMs - DEADLINE_SLACK_MS;
  }

  protected override describe(
    item: DependencyItem,
    { path }: CallEndpoint,
    interruption: Failure | undefined,
  ): Failure | undefined {
    // A client ends a call at its deadline in the same way as it cancels one.
    const failure = interruption && performance.now() >= this.deadline ? TIMED_OUT : interruption;
    const status = this.grpcStatus ?? (failure ? STATUS_OF_FAILURE[failure.kind] : UNKNOWN);
    const [, service = '', method = ''] = path.split('/', 3);
    item.name = path.slice(1);
    item.type = 'GRPC';
    item.resultCode = String(status);
    item.success = status === 0;
    item.attributes = {
      'rpc.system': 'grpc',
      'rpc.service': service,
      'rpc.method': method,
      'rpc.grpc.status_code': status,
    };
    return failure;
  }
}
