// Bun and Deno have a native `fetch`, which publishes nothing, so the function itself is wrapped.
import { activeContext, type Patcher } from '@reqsight/telemetry';
import { appHeadersIn } from './app-headers.ts';
import { defaultPort } from './endpoint.ts';
import { cancellationOf, failureOf } from './failure.ts';
import { withoutDistrusted } from './forwarded-headers.ts';
import { HttpCall, type RulesFinder } from './http-call.ts';

type FetchArgs = [input: Request | URL | string, init?: RequestInit];

/** Spreading `init` would lose its inherited fields, as when it is a `Request`. */
function withHeaders(init: RequestInit | undefined, headers: unknown): RequestInit {
  const get = (_: object, key: PropertyKey): unknown =>
    key === 'headers' ? headers : Reflect.get(init ?? {}, key);
  return init && Object.getPrototypeOf(init) !== Object.prototype
    ? new Proxy({}, { get })
    : ({ ...init, headers } as RequestInit);
}

/** Returns `undefined` for headers that `fetch` is going to refuse. */
function readHeaders(given: RequestInit['headers']): Headers | undefined {
  try {
    return new Headers(given);
  } catch {
    return undefined;
  }
}

/** A call ends when its headers arrive, and its redirects are part of it. */
export function watchGlobalFetch(patcher: Patcher, rulesFor: RulesFinder): void {
  patcher.wrap(globalThis, 'fetch', (args, proceed) => {
    const [input, init] = args as FetchArgs;
    const request = input instanceof Request ? input : undefined;
    const url = URL.parse(request?.url ?? String(input));
    const headers = readHeaders(init?.headers ?? request?.headers);
    if (!url || !headers || !/^https?:$/.test(url.protocol)) return proceed(args);
    const context = activeContext();
    const rules = rulesFor(context);
    const own = [...headers];
    if (!rules) {
      const kept = withoutDistrusted(own, context);
      return proceed(kept === own ? args : [input, withHeaders(init, kept)]);
    }

    const { protocol, hostname } = url;
    const endpoint = {
      method: String(init?.method ?? request?.method ?? 'GET').toUpperCase(),
      protocol,
      hostname,
      port: Number(url.port) || defaultPort(protocol),
      path: url.pathname + url.search,
    };
    const call = new HttpCall(rules, context);
    const { added, removed } = call.headerChanges(endpoint, appHeadersIn(own));
    for (const name of removed) headers.delete(name);
    for (const name in added) headers.set(name, added[name] as string);
    const signal = init?.signal ?? request?.signal;
    const onResponse = patcher.guard((response: Response) => {
      call.respond(response.status, response.headers.get('request-context') ?? undefined);
      call.end(endpoint);
    });
    const onError = patcher.guard((error: unknown) =>
      call.end(endpoint, signal?.aborted ? cancellationOf(signal.reason) : failureOf(error)),
    );
    return (proceed([input, withHeaders(init, headers)]) as Promise<Response>).then(
      (response) => {
        onResponse(response);
        return response;
      },
      (error) => {
        onError(error);
        throw error;
      },
    );
  });
}
