import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { HttpError } from '../http-error.ts';
import { type ApiSource, handleApi } from './api.ts';
import { requireLocalHost, SAFETY_HEADERS } from './guards.ts';
import { type Accept, ingest, TRACK_PATH } from './ingestion.ts';
import { answerLiveCall, LIVE_PATH } from './live-metrics.ts';
import { isOtlpBody, OTLP_PATH, OtlpEndpoint } from './otlp.ts';
import { json, type Reply } from './reply.ts';

interface Parts extends ApiSource {
  readonly accept: Accept;
  readonly page: (path: string) => Reply | undefined;
  readonly warn: (message: string) => void;
}

const API_PREFIX = '/api/';

async function route(
  request: IncomingMessage,
  response: ServerResponse,
  parts: Parts,
  otlp: OtlpEndpoint,
) {
  requireLocalHost(request);
  const target = request.url ?? '/';
  const [path = ''] = target.split('?', 1);
  if (TRACK_PATH.test(path)) return ingest(request, response, parts.accept);
  if (OTLP_PATH.test(path)) return otlp.answer(request, response, path);
  if (LIVE_PATH.test(path)) return answerLiveCall(request, response, path, parts.live);
  if (path.startsWith(API_PREFIX)) {
    const search = new URLSearchParams(target.slice(path.length));
    return handleApi(request, path.slice(API_PREFIX.length), search, parts);
  }
  const file = request.method === 'GET' || request.method === 'HEAD' ? parts.page(path) : undefined;
  if (file) return file;
  if (isOtlpBody(request)) return otlp.answer(request, response, path);
  throw new HttpError(
    404,
    'Nothing is here. The page is at /, and telemetry goes to /v2.1/track, or as OTLP to /v1/traces, /v1/logs and /v1/metrics.',
  );
}

export function createHandler(parts: Parts): RequestListener {
  const otlp = new OtlpEndpoint(parts.accept, parts.warn);
  return async (request, response) => {
    response.setHeaders(SAFETY_HEADERS);
    const { status, type, body } = await route(request, response, parts, otlp).catch(
      (error: Error) => {
        if (error instanceof HttpError) return json({ error: error.message }, error.status);
        // A sender that disconnects is not an error in the viewer, so it is not logged.
        if (!request.readableAborted) parts.warn(`A request failed: ${error.stack}`);
        return json({ error: 'The viewer failed. Its terminal has the cause.' }, 500);
      },
    );
    request.resume();
    response.writeHead(status, type ? { 'content-type': type } : {}).end(body);
  };
}
