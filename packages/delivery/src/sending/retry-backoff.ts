import { performance } from 'node:perf_hooks';
import type { SendOutcome } from './batch-transport.ts';

const MAX_DELAY_MS = 60_000;
/** A flush retries sooner, because meeting its deadline matters more than sparing the server. */
const FLUSH_FIRST_DELAY_MS = 100;
const FLUSH_MAX_DELAY_MS = 1000;
const MAX_RETRY_AFTER_MS = 3_600_000;
/** Application Insights throttles at 32,000 items a second, for all instances together. */
const MAX_BACKLOG_ITEMS_PER_SECOND = 10_000;
const MIN_BACKLOG_ITEMS_PER_SECOND = 500;
const MIN_BACKLOG_GAP_MS = 10;

/** `Retry-After` is seconds or a date. A date is read against the server's own clock. */
function retryAfterMs(value: string | undefined, serverDate: string | undefined): number {
  if (value === undefined) return 0;
  const ms = /^\s*\d+(?:\.\d+)?\s*$/.test(value)
    ? Number(value) * 1000
    : Date.parse(value) - (Date.parse(serverDate ?? '') || Date.now());
  return ms || 0;
}

/**
 * Decides when the next send may start: exponential backoff with jitter, `Retry-After`, and a rate
 * limit for the backlog. What is retried is decided in each exporter's retry-policy.ts. Times are
 * `performance.now()` readings.
 */
export class Backoff {
  private failures = 0;
  private failedAt = 0;
  private jitter = 1;
  private askedToWaitUntil = 0;
  private backlogItemsPerSecond = MAX_BACKLOG_ITEMS_PER_SECOND;
  private backlogReadyAt = 0;

  constructor(private readonly firstDelayMs: number) {}

  get isFailing(): boolean {
    return this.failures > 0;
  }

  readyAt(isFlushing: boolean, isBacklog: boolean): number {
    const first = isFlushing
      ? Math.min(this.firstDelayMs, FLUSH_FIRST_DELAY_MS)
      : this.firstDelayMs;
    const longest = isFlushing ? FLUSH_MAX_DELAY_MS : MAX_DELAY_MS;
    const delay = Math.min(first * 2 ** (this.failures - 1), longest) * this.jitter;
    return Math.max(
      this.isFailing ? this.failedAt + delay : 0,
      this.askedToWaitUntil,
      isBacklog ? this.backlogReadyAt : 0,
    );
  }

  backlogSent(count: number): void {
    const gapMs = Math.max((count / this.backlogItemsPerSecond) * 1000, MIN_BACKLOG_GAP_MS);
    this.backlogReadyAt = performance.now() + gapMs;
  }

  /** Resets the delay, because the server has dealt with at least part of a batch. */
  succeeded(): void {
    this.failures = 0;
    this.scaleBacklog(1.25);
  }

  /** Sends that were in flight together count as one failure. */
  failed(startedAt: number, outcome?: SendOutcome): void {
    const reply = outcome?.reply;
    const now = performance.now();
    const { 'retry-after': retryAfter, date } = reply?.headers ?? {};
    const askedMs = outcome?.retryAfterMs ?? retryAfterMs(retryAfter, date);
    this.askedToWaitUntil = Math.max(
      this.askedToWaitUntil,
      now + Math.min(askedMs, MAX_RETRY_AFTER_MS),
    );
    if (this.isFailing && startedAt < this.failedAt) return;
    if (reply?.status === 429) this.scaleBacklog(0.5);
    this.failures++;
    this.failedAt = now;
    this.jitter = 0.5 + Math.random() / 2;
  }

  private scaleBacklog(factor: number): void {
    const rate = Math.max(this.backlogItemsPerSecond * factor, MIN_BACKLOG_ITEMS_PER_SECOND);
    this.backlogItemsPerSecond = Math.min(rate, MAX_BACKLOG_ITEMS_PER_SECOND);
  }
}
