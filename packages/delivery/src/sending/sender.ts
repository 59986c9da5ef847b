import { performance } from 'node:perf_hooks';
import { type Diagnostics, toText } from '@reqsight/telemetry';
import type { Batch } from '../batching/batch.ts';
import type { Destination, Reply } from '../destination.ts';
import type { SendFailure } from '../http/failure.ts';
import type { Transport } from '../http/transport.ts';
import type { DeliveryCounts } from '../queue/delivery-counts.ts';
import type { QueuedBatch } from '../queue/queued-batch.ts';
import type { SendQueue } from '../queue/send-queue.ts';
import type { Spool } from '../spool/spool.ts';
import type { Backoff } from './backoff.ts';
import type { OutageLog } from './outage-log.ts';

const BAD_REQUEST = 400;
const PAYLOAD_TOO_LARGE = 413;

export interface SenderParts {
  readonly destination: Destination;
  readonly diagnostics: Diagnostics;
  readonly transport: Transport;
  readonly counts: DeliveryCounts;
  readonly outages: OutageLog;
  readonly backoff: Backoff;
  readonly queue: SendQueue;
  readonly spool: Spool | undefined;
  /** Hears of each batch whose bytes are no longer needed. */
  readonly recycle: (batch: Batch) => void;
}

/** Makes one attempt at a claimed queued, and settles its items by the reply. */
export class Sender {
  /** The attempts whose outcome still totals. */
  private readonly attempts = new Map<QueuedBatch, symbol>();

  constructor(private readonly parts: SenderParts) {}

  get inFlight(): QueuedBatch[] {
    return [...this.attempts.keys()];
  }

  /** Never rejects. */
  async send(queued: QueuedBatch): Promise<void> {
    const { destination, transport, counts, outages, backoff, queue, spool } = this.parts;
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
      const reply = await transport.post(destination.body(batch));
      if (isCurrent()) this.settle(queued, batch, reply, startedAt);
    } catch (error) {
      if (!isCurrent()) return;
      const { kind, message } = error as SendFailure;
      backoff.failed(startedAt);
      queue.putBack(queued);
      outages.failed(kind, kind ? message : `${toText(error)}.`);
    } finally {
      if (isCurrent()) this.attempts.delete(queued);
    }
  }

  /** Gives up on all replies. Their batches count as not sent. */
  abandon(): void {
    const { transport, queue } = this.parts;
    for (const queued of this.attempts.keys()) queue.putBack(queued);
    this.attempts.clear();
    transport.disconnect();
  }

  private settle(queued: QueuedBatch, batch: Batch, reply: Reply, startedAt: number): void {
    const { destination, diagnostics, counts, outages, backoff, queue } = this.parts;
    if (reply.status === PAYLOAD_TOO_LARGE) {
      if (batch.count === 1) counts.dropped(queued, 'too-large');
      const halves = batch.count === 1 ? [] : batch.partition((index) => index < batch.count / 2);
      queue.replace(queued, halves);
      return;
    }
    const { retry, rejected, problem } = destination.readResult(reply, batch);
    const again = new Set(retry === 'all' ? batch.ends.keys() : retry);
    const taken = batch.count - again.size - rejected;
    // A 400, or a refusal inside a success, is about these items and not about the destination.
    const isOutage = taken === 0 && (again.size > 0 || reply.status > BAD_REQUEST);
    if (problem && isOutage) outages.failed(String(reply.status), problem);
    else if (problem) diagnostics.warn(`${destination.url}:${reply.status}`, problem);
    if (taken > 0) outages.succeeded();
    if (again.size < batch.count) backoff.succeeded();
    if (again.size > 0) backoff.failed(startedAt, reply);
    if (again.size === batch.count) {
      queue.putBack(queued);
      return;
    }
    counts.dropped(queued, 'rejected', rejected);
    counts.sent(queued, taken);
    queue.replace(queued, again.size > 0 ? [batch.filter((index) => again.has(index))] : []);
    this.parts.recycle(batch);
  }
}
