// The Live Metrics endpoint, which clients ping until they are subscribed, and then post to.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { HttpError } from '../http-error.ts';
import { MAX_LIVE_BODY_BYTES } from '../limits.ts';
import { dataPointFromHeaders, readDataPoints } from '../live/data-point.ts';
import type { LiveStore } from '../live/live-store.ts';
import { readBody } from './body.ts';
import { requireLocalOrigin } from './guards.ts';
import { json, type Reply } from './reply.ts';

export const LIVE_PATH = /^\/+QuickPulseService\.svc\/(?:ping|post)$/;

const ETAG = 'x-ms-qps-configuration-etag';
/** Shorter than the usual 5 s, so that the Live page fills soon after it opens. */
const PING_INTERVAL_MS = 1000;

export async function answerLiveCall(
  request: IncomingMessage,
  response: ServerResponse,
  path: string,
  live: LiveStore,
): Promise<Reply> {
  requireLocalOrigin(request);
  if (request.method !== 'POST') throw new HttpError(405, 'Send live metrics with POST.');
  try {
    const points = readDataPoints(await readBody(request, MAX_LIVE_BODY_BYTES));
    if (path.endsWith('/ping')) {
      live.ping(points.length > 0 ? points : [dataPointFromHeaders(request.headers)]);
      response.setHeader('x-ms-qps-service-polling-interval-hint', PING_INTERVAL_MS);
    } else if (points.length > 0) live.post(points, request.headers[ETAG]);
    else throw new HttpError(400, 'The body holds no data points.');
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
    return json({ Code: String(error.status), Message: error.message }, error.status);
  }
  response.setHeader('x-ms-qps-subscribed', String(live.isSubscribed));
  response.setHeader(ETAG, live.configuration.ETag);
  // It is sent even if unchanged, because version 3 of the official SDK fails on an empty body.
  return json(live.configuration);
}
