// https://opentelemetry.io/docs/specs/semconv/rpc/grpc/
import type { SpanAttributes, SpanItem } from './span-attributes.ts';

/** Each name's index is its code. */
const GRPC_STATUSES = (
  'OK CANCELLED UNKNOWN INVALID_ARGUMENT DEADLINE_EXCEEDED NOT_FOUND ALREADY_EXISTS ' +
  'PERMISSION_DENIED RESOURCE_EXHAUSTED FAILED_PRECONDITION ABORTED OUT_OF_RANGE UNIMPLEMENTED ' +
  'INTERNAL UNAVAILABLE DATA_LOSS UNAUTHENTICATED'
).split(' ');

export function applyRpc(item: SpanItem, attributes: SpanAttributes, system: string): void {
  const status = attributes.read('rpc.response.status_code', 'rpc.grpc.status_code');
  const code = system === 'grpc' ? GRPC_STATUSES.indexOf(status ?? '') : -1;
  attributes.take('rpc.system', 'rpc.grpc.status_code');
  item.resultCode = code >= 0 ? String(code) : (status ?? item.resultCode);
  if (item.kind === 'dependency') {
    item.type = system === 'grpc' ? 'GRPC' : system;
    item.target = attributes.peerService() ?? attributes.server() ?? system;
  }
}
