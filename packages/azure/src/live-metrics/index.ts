export { findLiveEndpoint } from './service/endpoint.ts';
export { LiveService } from './service/live-service.ts';
export { LiveStream } from './stream.ts';
