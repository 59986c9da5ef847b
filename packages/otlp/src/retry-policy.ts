// Reads a reply of an OTLP endpoint, and decides whether the batch is retried or dropped. The delay
// between attempts is set in the delivery package, in sending/retry-backoff.ts.
// https://opentelemetry.io/docs/specs/otlp/#otlphttp-response
import type { Reply, SendResult } from '@reqsight/delivery';
import { truncate } from '@reqsight/telemetry';
import type { Signal } from './signals.ts';
import { readFields } from './wire/protobuf-reader.ts';

const RETRYABLE = [429, 502, 503, 504];
const WEB_PAGE = /^\s*<(?:!doctype|html|head|body)/i;
const CHECK_ENDPOINT = 'Check the endpoint, which for OTLP over HTTP is usually on port 4318';

/** What a reply's body says, whether it is a partial success or the `Status` of a failure. */
interface ReplyBody {
  readonly rejected: number;
  readonly message: string;
}

const EMPTY_BODY: ReplyBody = { rejected: 0, message: '' };

function fromJson(body: Buffer, isSuccess: boolean): ReplyBody {
  const { partialSuccess: partial, message } = JSON.parse(body.toString().trim());
  if (!isSuccess) return { rejected: 0, message: String(message ?? '') };
  const rejected =
    partial?.rejectedSpans ?? partial?.rejectedLogRecords ?? partial?.rejectedDataPoints;
  return { rejected: Number(rejected), message: String(partial?.errorMessage ?? '') };
}

function fromProtobuf(body: Buffer, isSuccess: boolean): ReplyBody {
  const outer = readFields(body);
  if (!isSuccess) return { rejected: 0, message: String(outer.get(2) ?? '') };
  const partial = outer.get(1);
  if (typeof partial !== 'object') return EMPTY_BODY;
  const inner = readFields(partial);
  return { rejected: Number(inner.get(1)), message: String(inner.get(2) ?? '') };
}

function readReplyBody({ headers, body }: Reply, isSuccess: boolean): ReplyBody {
  const type = headers['content-type'] ?? '';
  const isJson = type.includes('json') || body.toString('latin1', 0, 1) === '{';
  if (type.includes('text/plain') && !isJson) {
    return isSuccess ? EMPTY_BODY : { rejected: 0, message: body.toString().trim() };
  }
  try {
    return isJson ? fromJson(body, isSuccess) : fromProtobuf(body, isSuccess);
  } catch {
    return EMPTY_BODY;
  }
}

const FIXES: readonly [statuses: number[], fix: string][] = [
  [[400, 415], 'Check that it takes this encoding, and set OTEL_EXPORTER_OTLP_PROTOCOL if not.'],
  [[401, 403], 'Give it the right key in OTEL_EXPORTER_OTLP_HEADERS or the otlp.headers option.'],
  [[429], 'It is being sent too much. If this lasts, send less with the sampling option.'],
  [RETRYABLE, 'The fault is on its side; sending is retried.'],
];

function fixFor(status: number, signal: Signal): string {
  if ([404, 405, 501].includes(status)) {
    return `${CHECK_ENDPOINT}. If it takes no ${signal}, set OTEL_${signal.toUpperCase()}_EXPORTER=none.`;
  }
  const fix = FIXES.find(([statuses]) => statuses.includes(status))?.[1];
  return fix ?? (status >= 500 ? 'The fault is on its side; see its log.' : `${CHECK_ENDPOINT}.`);
}

export function readOtlpResult(reply: Reply, signal: Signal, count: number): SendResult {
  const { status, body } = reply;
  const subject = `The OTLP endpoint for ${signal}`;
  const isSuccess = status >= 200 && status < 300;
  const replyBody = readReplyBody(reply, isSuccess);
  const said = replyBody.message && ` ${JSON.stringify(truncate(replyBody.message, 300))}`;
  if (!isSuccess) {
    const problem = `${subject} answered ${status}${said}. ${fixFor(status, signal)}`;
    return RETRYABLE.includes(status)
      ? { retry: 'all', rejected: 0, problem }
      : { retry: [], rejected: count, problem };
  }
  if (WEB_PAGE.test(body.toString('utf8', 0, 256))) {
    const problem = `${subject} answered with a web page. ${CHECK_ENDPOINT}. A proxy or a captive portal may be in the way.`;
    return { retry: 'all', rejected: 0, problem };
  }
  const rejected = replyBody.rejected > 0 ? Math.min(Math.ceil(replyBody.rejected), count) : 0;
  const warning = said ? `${subject} took all items, and warns${said}.` : undefined;
  if (rejected === 0) return { retry: [], rejected, problem: warning };
  const problem = `${subject} refused ${rejected} of ${count} items${said && `, saying${said}`}. See its log and its limits.`;
  return { retry: [], rejected, problem };
}
