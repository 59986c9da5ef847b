import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import type { Propagators } from '@reqsight/correlation';
import type { ContextFields } from '@reqsight/telemetry';
import { parseCookie } from 'cookie';
import { PROPAGATED_HEADERS } from '../outgoing/app-headers.ts';
import { identifySynthetic } from './synthetic.ts';

/** Who is calling, as told by the headers of synthetic traffic and the browser SDK's cookies. */
export function identifyCaller(headers: IncomingHttpHeaders): ContextFields | undefined {
  const synthetic = identifySynthetic(headers);
  if (!headers.cookie?.includes('ai_')) return synthetic;
  const cookies = parseCookie(headers.cookie);
  const [authenticatedUserId, accountId] = cookies.ai_authUser?.split('|') ?? [];
  return {
    userId: cookies.ai_user?.split('|')[0] || undefined,
    sessionId: cookies.ai_session?.split('|')[0] || undefined,
    authenticatedUserId: authenticatedUserId || undefined,
    accountId: accountId || undefined,
    ...synthetic,
  };
}

/**
 * The IP address in a forwarded value, if it has one. Azure's front ends add a port, which the
 * service then rejects, and other proxies write `unknown` or a hidden name.
 */
export function bareAddress(address: string): string | undefined {
  const ipv4 = /^(?:::ffff:)?((?:\d{1,3}\.){3}\d{1,3})(?::\d+)?$/i.exec(address);
  const bare = (ipv4 ?? /^\[([^\]]+)\](?::\d+)?$/.exec(address))?.[1] ?? address;
  return isIP(bare) === 0 ? undefined : bare;
}

/** The trace headers that a request came with, by their lowercase names. */
export interface ReceivedHeaders {
  readonly headers: Readonly<Record<string, string | undefined>>;
  readonly isTrusted: boolean;
}

/** A small copy, which can outlive the request. `undefined` if there is no trace header. */
export function receivedHeaders(
  all: IncomingHttpHeaders,
  isTrusted: boolean,
  propagators: Propagators | undefined,
): ReceivedHeaders | undefined {
  let headers: Record<string, string> | undefined;
  // Headers that no propagator reads are the app's to pass on, unless the caller is not trusted.
  const names = propagators
    ? [...propagators.fields, ...(isTrusted ? [] : PROPAGATED_HEADERS)]
    : PROPAGATED_HEADERS;
  for (const name of names) {
    if (all[name] === undefined) continue;
    headers ??= {};
    headers[name] = String(all[name]);
  }
  return headers && { headers, isTrusted };
}
