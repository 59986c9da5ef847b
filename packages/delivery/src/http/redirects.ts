import { performance } from 'node:perf_hooks';
import type { Destination, Reply } from '../destination.ts';
import { SendFailure } from './failure.ts';

const MAX_HOPS = 10;
const PERMANENT_SECONDS = 12 * 3600;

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

  /** Returns the URL that `reply` redirects to, if any. Throws if it cannot be followed. */
  next(from: URL, { status, headers }: Reply, hop: number): URL | undefined {
    if (status !== 307 && status !== 308) {
      if (status >= 400) this.forget();
      return undefined;
    }
    const { location } = headers;
    const url = location && URL.canParse(location, from.href) ? new URL(location, from) : undefined;
    const isSafe = url?.protocol === 'https:' || url?.protocol === from.protocol;
    if (!url || !isSafe || hop > MAX_HOPS) {
      const how =
        hop > MAX_HOPS ? `more than ${MAX_HOPS} times` : 'to no address, or to an unsafe one';
      const message = `${this.destination.url.host} redirects ${how}. Check the endpoint.`;
      throw new SendFailure('redirect', message);
    }
    const maxAge = /max-age=(\d+)/i.exec(headers['cache-control'] ?? '')?.[1];
    const seconds = Number(maxAge ?? (status === 308 ? PERMANENT_SECONDS : 0));
    // A chain of redirects is cached only for as long as its shortest-lived redirect.
    const chainUntil = hop === 1 ? Number.POSITIVE_INFINITY : (this.remembered?.until ?? 0);
    this.remembered = { url, until: Math.min(chainUntil, performance.now() + seconds * 1000) };
    return url;
  }

  isTrusted(url: URL): boolean {
    const { url: home, trustedSuffixes = [] } = this.destination;
    const isShared = (suffix: string): boolean =>
      url.hostname.endsWith(suffix) && home.hostname.endsWith(suffix);
    return (
      url.origin === home.origin || (url.protocol === 'https:' && trustedSuffixes.some(isShared))
    );
  }
}
