import { readField } from '@reqsight/telemetry';

const DISCONNECT_CODES: readonly unknown[] = [
  'ERR_STREAM_PREMATURE_CLOSE',
  'ERR_HTTP2_INVALID_STREAM',
  'ERR_HTTP2_STREAM_ERROR',
  'HPE_INVALID_EOF_STATE',
];

/** Whether an error is due to the caller's bad input or disconnect, and not to the app. */
export function isClientError(thrown: unknown): boolean {
  const error: object = Object(thrown);
  // An HTTP client's error carries the upstream's status, which says nothing about our caller.
  // In a NestJS HttpException, which has `getStatus()`, `response` is the body to answer with.
  const isUpstreams =
    readField(error, 'response') !== undefined && readField(error, 'getStatus') === undefined;
  const status = readField(error, 'statusCode') ?? readField(error, 'status');
  if (typeof status === 'number' && status >= 400 && status < 500) return !isUpstreams;
  const code = readField(error, 'code');
  const isAbortedUpload = code === 'ECONNRESET' && readField(error, 'message') === 'aborted';
  return isAbortedUpload || DISCONNECT_CODES.includes(code);
}
