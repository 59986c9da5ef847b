// Reads a reply of Application Insights, and decides which items are retried and which are dropped.
// The delay between attempts is set in the delivery package, in sending/retry-backoff.ts.
import type { Reply, SendResult } from '@reqsight/delivery';
import { isRecord, truncate } from '@reqsight/telemetry';

const RETRYABLE = new Set([401, 403, 407, 408, 429, 439, 500, 502, 503, 504]);
const SAMPLED_OUT = /telemetry sampled out/i;

const FIXES: Readonly<Record<number, string>> = {
  400: 'Check the InstrumentationKey, and that the clock of this machine is right.',
  401: 'The resource wants a Microsoft Entra ID token. Pass a valid credential option.',
  402: "The resource's daily cap is used up. Raise it, or send less with the sampling option.",
  403: 'Give the identity the Monitoring Metrics Publisher role, and check the network rules of the resource.',
  407: 'That was a proxy. Give its login as http://user:password@host:port.',
  404: 'Check the IngestionEndpoint in the connection string.',
  429: 'The resource is being sent too much. If this lasts, send less with the sampling option.',
  439: "The resource's daily cap is used up. Raise it, or send less with the sampling option.",
};

/** A 400 has many causes, which only its message tells apart. */
const FIXES_BY_MESSAGE: readonly [RegExp, string][] = [
  [/instrumentation ?key/i, 'No resource has this key. Copy the connection string again.'],
  [
    /field 'time'/i,
    "It takes items from 48 hours ago to 2 hours ahead. Check this machine's clock.",
  ],
];

interface ItemError {
  readonly status: number;
  readonly message: string;
}

/** Returns the errors by item index, or `undefined` if the body is not the endpoint's own JSON. */
function readItemErrors(body: Buffer, count: number): Map<number, ItemError> | undefined {
  let errors: unknown;
  try {
    errors = JSON.parse(body.toString().trim()).errors;
  } catch {
    return undefined;
  }
  if (!Array.isArray(errors)) return undefined;
  const byIndex = new Map<number, ItemError>();
  for (const { index, statusCode, message } of errors.filter(isRecord)) {
    if (typeof index !== 'number' || !Number.isInteger(index) || index < 0 || index >= count)
      continue;
    byIndex.set(index, { status: Number(statusCode), message: String(message ?? '') });
  }
  return byIndex;
}

function describe({ status, message }: ItemError): string {
  const said = message && ` ${JSON.stringify(truncate(message, 300))}`;
  const fix =
    FIXES_BY_MESSAGE.find(([pattern]) => pattern.test(message))?.[1] ??
    FIXES[status] ??
    (status >= 500 || status === 408
      ? 'The fault is on its side; sending is retried.'
      : FIXES[404]);
  return `Application Insights answered ${status}${said}. ${fix}`;
}

function readItemResults(errors: Map<number, ItemError>): SendResult {
  const failed = [...errors].filter(
    ([, { status, message }]) => status !== 206 && !SAMPLED_OUT.test(message),
  );
  const retry = failed.filter(([, { status }]) => RETRYABLE.has(status)).map(([index]) => index);
  const [, worst] = failed.find(([, { status }]) => !RETRYABLE.has(status)) ?? failed[0] ?? [];
  return { retry, rejected: failed.length - retry.length, problem: worst && describe(worst) };
}

/** A server that answers 200 with HTML, such as a captive portal, has not stored the items. */
function isWebPage(body: Buffer): boolean {
  return body.toString('utf8', 0, 64).trimStart().startsWith('<');
}

export function readIngestionResult({ status, body }: Reply, count: number): SendResult {
  if (status >= 200 && status < 300 && status !== 206) {
    if (!isWebPage(body)) return { retry: [], rejected: 0 };
    const problem = `A web page answered in place of Application Insights. ${FIXES[404]} A proxy or a captive portal may be in the way.`;
    return { retry: 'all', rejected: 0, problem };
  }
  const errors = readItemErrors(body, count);
  // When no item is accepted, the status is only the first item's, and the others may differ.
  if (errors && (status === 206 || errors.size === count)) return readItemResults(errors);
  if (status === 206) {
    const problem =
      'Application Insights took part of a batch and did not say which. Sending all of it again, so some items may appear twice.';
    return { retry: 'all', rejected: 0, problem };
  }
  const [first] = errors?.values() ?? [];
  const problem = describe({ status, message: first?.message ?? '' });
  return RETRYABLE.has(status)
    ? { retry: 'all', rejected: 0, problem }
    : { retry: [], rejected: count, problem };
}
