export { isClientError } from './incoming/client-error.ts';
export {
  connectionFacts,
  type Framework,
  type RawRequest,
  type RawResponse,
} from './incoming/framework.ts';
export type { IncomingRequest } from './incoming/incoming-request.ts';
export { REQUEST_OPTION_CHECKS, type RequestOptions } from './incoming/options.ts';
export { incomingRequestOf, RequestTracker, runInRequest } from './incoming/request-tracker.ts';
export { identifySynthetic } from './incoming/synthetic.ts';
export type { CallEndpoint } from './outgoing/endpoint.ts';
export { GRPC_QUEUES } from './outgoing/grpc-queues.ts';
export { type CallFilter, checkOutgoingOption, type OutgoingOptions } from './outgoing/options.ts';
export { disableHttpClients, startTrackingCalls, stopTrackingCalls } from './outgoing/registry.ts';
