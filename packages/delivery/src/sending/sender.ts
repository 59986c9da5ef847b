import { performance } from 'node:perf_hooks';
import { type Diagnostics, toText } from '@reqsight/telemetry';
import type { Batch } from '../batching/batch.ts';
import type { SendFailure } from '../http/failure.ts';
import type { DeliverySettings } from '../options.ts';
import type { DeliveryCounts } from '../queue/delivery-counts.ts';
import type { QueuedBatch } from '../queue/queued-batch.ts';
import type { SendQueue } from '../queue/send-queue.ts';
import type { Spool } from '../spool/spool.ts';
import {
  type AnyDestination,
  type BatchTransport,
  type SendOutcome,
  transportFor,
} from './batch-transport.ts';
import { OutageLog } from './outage-log.ts';
import { Backoff } from './retry-backoff.ts';

const BAD_REQUEST = 400;

interface SenderParts {
  readonly destination: AnyDestination;
  readonly diagnostics: Diagnostics;
  readonly settings: DeliverySettings;
  readonly counts: DeliveryCounts;

  readonly queue: SendQueue;
  readonly spool: Spool | undefined;
  /** Is called with each batch whose bytes are no longer needed. */
  readonly recycle: (batch: Batch) => void;
}

/** Makes one attempt to send a claimed batch, and then counts, drops or requeues its items. */
export class Sender {
  readonly backoff: Backoff;
  readonly outages: OutageLog;
  private readonly transport: BatchTransport;
  /** The attempts in progress. The outcome of an attempt that is no longer here is ignored. */
  private readonly attempts = new Map<QueuedBatch, symbol>();

  constructor(private readonly parts: SenderParts) {
    const { destination, settings, diagnostics } = parts;
    this.backoff = new Backoff(settings.retryDelayMs);
    this.outages = new OutageLog(destination.label, diagnostics);
    this.transport = transportFor(destination, settings, diagnostics);
  }

  get inFlight(): QueuedBatch[] {
    return [...this.attempts.keys()];
  }

  /** Sends the batch once. The promise never rejects. */
  async send(queued: QueuedBatch): Promise<void> {
    const { counts, queue, spool } = this.parts;
    const startedAt = performance.now();
    const attempt = Symbol();
    const isCurrent = (): boolean => this.attempts.get(queued) === attempt;
    this.attempts.set(queued, attempt);
    if (queued.wasTried) counts.totals.retried += queued.count;
    queued.wasTried = true;
    try {
      const batch = queued.batch ?? (queued.file && (await spool?.read(queued.file)));
      if (!isCurrent()) return;
      if (batch?.count !== queued.count) {
        counts.dropped(queued, 'damaged', queued.count - (batch?.count ?? 0));
        queue.replace(queued, batch?.count ? [batch] : []);
        return;
      }
      const outcome = await this.transport.send(batch);
      if (isCurrent()) this.handleOutcome(queued, batch, outcome, startedAt);
    } catch (error) {
      if (!isCurrent()) return;
      const { kind, message } = error as SendFailure;
      this.backoff.failed(startedAt);
      queue.putBack(queued);
      this.outages.failed(kind, kind ? message : `${toText(error)}.`);
    } finally {
      if (isCurrent()) this.attempts.delete(queued);
    }
  }

  /** Aborts all sends in progress, and puts their batches back in the queue. */
  abandon(): void {
    for (const queued of this.attempts.keys()) this.parts.queue.putBack(queued);
    this.attempts.clear();
    this.transport.disconnect();
  }

  private handleOutcome(
    queued: QueuedBatch,
    batch: Batch,
    outcome: SendOutcome | 'too-large',
    startedAt: number,
  ): void {
    const { destination, diagnostics, counts, queue } = this.parts;
    if (outcome === 'too-large') {
      if (batch.count === 1) counts.dropped(queued, 'too-large');
      const halves = batch.count === 1 ? [] : batch.partition((index) => index < batch.count / 2);
      queue.replace(queued, halves);
      return;
    }
    const { retry, rejected, problem } = outcome;
    const status = outcome.reply?.status ?? 0;
    const toRetry = new Set(retry === 'all' ? batch.ends.keys() : retry);
    const accepted = batch.count - toRetry.size - rejected;
    // A 400, or a rejection inside a successful reply, is about these items and is not an outage.
    const isOutage = accepted === 0 && (toRetry.size > 0 || status > BAD_REQUEST);
    if (problem && isOutage) this.outages.failed(String(status), problem);
    else if (problem) diagnostics.warn(`${destination.url ?? destination.name}:${status}`, problem);
    if (accepted > 0) this.outages.succeeded();
    if (toRetry.size < batch.count) this.backoff.succeeded();
    if (toRetry.size > 0) this.backoff.failed(startedAt, outcome);
    if (toRetry.size === batch.count) {
      queue.putBack(queued);
      return;
    }
    counts.dropped(queued, 'rejected', rejected);
    counts.sent(queued, accepted);
    queue.replace(queued, toRetry.size > 0 ? [batch.filter((index) => toRetry.has(index))] : []);
    this.parts.recycle(batch);
  }
}
