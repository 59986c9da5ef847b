// Keeps web pages of other sites away from the viewer, which has no sign-in.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { HttpError } from '../http-error.ts';

const LOOPBACK = /^(?:(?:[\w-]+\.)*localhost|127(?:\.\d{1,3}){3}|\[::1\])(?::\d{1,5})?$/i;

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
];

export const SAFETY_HEADERS = new Map([
  ['content-security-policy', POLICY.join('; ')],
  ['cross-origin-resource-policy', 'same-origin'],
  ['x-content-type-options', 'nosniff'],
  ['referrer-policy', 'no-referrer'],
  ['cache-control', 'no-store'],
]);

const hostOf = (origin: string): string => origin.replace(/^https?:\/\//, '');

/**
 * Blocks DNS rebinding: a site can point its name at 127.0.0.1, which only the Host header shows.
 */
export function requireLocalHost({ headers }: IncomingMessage): void {
  if (LOOPBACK.test(headers.host ?? '')) return;
  throw new HttpError(403, 'The viewer answers only to the host names localhost and 127.0.0.1.');
}

export function requireLocalOrigin({ headers: { origin } }: IncomingMessage): void {
  if (origin === undefined || LOOPBACK.test(hostOf(origin))) return;
  throw new HttpError(403, 'Only pages served from localhost may send telemetry to the viewer.');
}

/** Lets a page from localhost send telemetry and read the reply, and refuses any other page. */
export function allowLocalOrigin(request: IncomingMessage, response: ServerResponse): void {
  requireLocalOrigin(request);
  const { headers } = request;
  if (headers.origin === undefined) return;
  response.setHeaders(
    new Map([
      ['access-control-allow-origin', headers.origin],
      // sendBeacon always sends credentials.
      ['access-control-allow-credentials', 'true'],
      ['access-control-allow-headers', headers['access-control-request-headers'] ?? ''],
      ['access-control-max-age', '600'],
      ['cross-origin-resource-policy', 'cross-origin'],
    ]),
  );
}

export function requireOwnOrigin({ headers }: IncomingMessage): void {
  const { origin, host, 'sec-fetch-site': site = 'none' } = headers;
  const isOwn = origin === undefined || hostOf(origin) === host;
  if (isOwn && (site === 'none' || site === 'same-origin')) return;
  throw new HttpError(403, "Only the viewer's own page may use its API from a browser.");
}
