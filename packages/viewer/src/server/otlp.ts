// The OTLP/HTTP endpoint: https://opentelemetry.io/docs/specs/otlp/#otlphttp
import type { IncomingMessage, ServerResponse } from 'node:http';
import { ProtobufWriter, REPLY, type Signal } from '@reqsight/otlp';
import { HttpError } from '../http-error.ts';
import { withCommas } from '../limits.ts';
import { type Conversion, OtlpConverter } from '../otlp/converter.ts';
import { readJson } from '../otlp/json-message.ts';
import { readProtobuf } from '../otlp/protobuf-message.ts';
import { readBody } from './body.ts';
import { USE_HTTP } from './grpc.ts';
import { allowLocalOrigin } from './guards.ts';
import type { Accept } from './ingestion.ts';
import type { Reply } from './reply.ts';

export const OTLP_PATH = /^\/+v1\/(traces|logs|metrics)\/?$/;

const PROTOBUF = 'application/x-protobuf';
const JSON_TYPE = 'application/json';
const MAX_WARNINGS = 20;
/** The `google.rpc.Code` of each HTTP status. Any other is INVALID_ARGUMENT. */
const RPC_CODES: Readonly<Record<number, number>> = { 403: 7, 404: 5, 405: 12, 413: 8 };
const INVALID_ARGUMENT = 3;
const WRONG_PATH =
  'OTLP goes to /v1/traces, /v1/logs and /v1/metrics. Put only the address in ' +
  'OTEL_EXPORTER_OTLP_ENDPOINT, and the whole URL in the setting for one signal.';

function mediaTypeOf({ headers }: IncomingMessage): string {
  return headers['content-type']?.split(';', 1)[0]?.trim().toLowerCase() ?? '';
}

/** Recognises an exporter that was given the wrong path. */
export function isOtlpBody(request: IncomingMessage): boolean {
  const type = mediaTypeOf(request);
  return type === PROTOBUF || type.startsWith('application/grpc');
}

function success(isJson: boolean, signal: Signal, { rejected, problem }: Conversion): Reply {
  const count = REPLY.rejected[signal];
  if (isJson) {
    const partialSuccess = problem && { [count.name]: String(rejected), errorMessage: problem };
    return { status: 200, type: JSON_TYPE, body: JSON.stringify({ partialSuccess }) };
  }
  const writer = new ProtobufWriter();
  if (problem) {
    writer.open(REPLY.partialSuccess);
    writer.enumeration(count, rejected);
    writer.text(REPLY.errorMessage, problem);
    writer.close();
  }
  return { status: 200, type: PROTOBUF, body: Buffer.from(writer.finish()) };
}

function failure(isJson: boolean, { status, message }: HttpError): Reply {
  const code = RPC_CODES[status] ?? INVALID_ARGUMENT;
  if (isJson) return { status, type: JSON_TYPE, body: JSON.stringify({ code, message }) };
  const writer = new ProtobufWriter();
  writer.enumeration(REPLY.code, code);
  writer.text(REPLY.message, message);
  return { status, type: PROTOBUF, body: Buffer.from(writer.finish()) };
}

export class OtlpEndpoint {
  private readonly converter = new OtlpConverter();
  private readonly warned = new Set<string>();

  constructor(
    private readonly accept: Accept,
    private readonly warn: (message: string) => void,
  ) {}

  async answer(request: IncomingMessage, response: ServerResponse, path: string): Promise<Reply> {
    const type = mediaTypeOf(request);
    const isJson = type !== PROTOBUF;
    try {
      allowLocalOrigin(request, response);
      if (request.method === 'OPTIONS') return { status: 204 };
      if (type.startsWith('application/grpc')) throw new HttpError(415, USE_HTTP);
      const signal = OTLP_PATH.exec(path)?.[1] as Signal | undefined;
      if (signal === undefined) throw new HttpError(404, WRONG_PATH);
      if (request.method !== 'POST') throw new HttpError(405, 'Send OTLP with POST.');
      if (type !== PROTOBUF && type !== JSON_TYPE) {
        throw new HttpError(415, `Set Content-Type to ${PROTOBUF} or ${JSON_TYPE}.`);
      }
      const message = (isJson ? readJson : readProtobuf)(await readBody(request));
      const conversion = this.converter.convert(signal, message);
      const { entries, rejected, problem } = conversion;
      this.accept(entries, 'otlp');
      if (problem) {
        this.warnOnce(`Refused ${withCommas(rejected)} of the items in an OTLP request.`, problem);
      }
      return success(isJson, signal, conversion);
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      if (request.method === 'POST') this.warnOnce('Refused an OTLP request.', error.message);
      return failure(isJson, error);
    }
  }

  /** Many SDKs print nothing when an export fails, so the viewer says it too. */
  private warnOnce(outcome: string, reason: string): void {
    if (this.warned.has(reason) || this.warned.size >= MAX_WARNINGS) return;
    this.warned.add(reason);
    this.warn(`${outcome} ${reason}`);
  }
}
