import { performance } from 'node:perf_hooks';
import type { Destination, Reply } from '../destination.ts';
import { SendFailure } from './failure.ts';

const MAX_HOPS = 10;
/** The Application Insights SDK for .NET remembers a redirect for as long. */
const DEFAULT_SECONDS = 12 * 3600;
/** Statuses that show that a host no longer serves the URL. */
const GONE = new Set([301, 302, 303, 404, 405, 410, 421]);

/** Follows and caches 307 and 308 redirects, and decides which hosts may receive secrets. */
export class Redirects {
  private remembered: { url: URL; until: number } | undefined;

  constructor(private readonly destination: Destination) {}

  start(): URL {
    const { remembered } = this;
    return remembered && performance.now() < remembered.until
      ? remembered.url
      : this.destination.url;
  }

  forget(): void {
    this.remembered = undefined;
  }

  /** Returns the URL to send to after `reply`, if any. Throws if a redirect cannot be followed. */
  next(from: URL, { status, headers }: Reply, hop: number): URL | undefined {
    const { url: configured, remembersTemporaryRedirects } = this.destination;
    if (status !== 307 && status !== 308) {
      if (status >= 300) this.forget();
      // The items must not be dropped only because the remembered URL is out of date.
      const wasRemembered = hop === 1 && from !== configured;
      return wasRemembered && GONE.has(status) ? configured : undefined;
    }
    const { location } = headers;
    const url = location && URL.canParse(location, from.href) ? new URL(location, from) : undefined;
    const isSafe = url?.protocol === 'https:' || url?.protocol === from.protocol;
    if (!url || !isSafe || hop > MAX_HOPS) {
      const how =
        hop > MAX_HOPS ? `more than ${MAX_HOPS} times` : 'to no address, or to an unsafe one';
      const message = `${configured.host} redirects ${how}. Check the endpoint.`;
      throw new SendFailure('redirect', message);
    }
    const maxAge = /max-age=(\d+)/i.exec(headers['cache-control'] ?? '')?.[1];
    const lasts = status === 308 || remembersTemporaryRedirects;
    const seconds = Number(maxAge ?? (lasts ? DEFAULT_SECONDS : 0));
    // A chain of redirects is cached only for as long as its shortest-lived redirect.
    const chainUntil = from === configured ? Infinity : (this.remembered?.until ?? 0);
    this.remembered = { url, until: Math.min(chainUntil, performance.now() + seconds * 1000) };
    return url;
  }

  isTrusted(url: URL): boolean {
    const { destination } = this;
    return destination.mayForwardSecrets?.(url) ?? url.origin === destination.url.origin;
  }
}
