import { performance } from 'node:perf_hooks';
import { type Diagnostics, toText } from '@reqsight/telemetry';
import type { Batch } from './batch.ts';
import type { Destination, Reply } from './destination.ts';
import type { SendFailure } from './http/failure.ts';
import type { Transport } from './http/transport.ts';
import type { Ledger } from './ledger.ts';
import type { OutageLog } from './outage-log.ts';
import type { Pace } from './pace.ts';
import type { Parcel } from './parcel.ts';
import type { Spool } from './spool/spool.ts';
import type { Store } from './store.ts';

const BAD_REQUEST = 400;
const PAYLOAD_TOO_LARGE = 413;

export interface SenderParts {
  readonly destination: Destination;
  readonly diagnostics: Diagnostics;
  readonly transport: Transport;
  readonly ledger: Ledger;
  readonly outages: OutageLog;
  readonly pace: Pace;
  readonly store: Store;
  readonly spool: Spool | undefined;
  /** Hears of each batch whose bytes are no longer needed. */
  readonly recycle: (batch: Batch) => void;
}

/** Makes one attempt at a claimed parcel, and settles its items by the reply. */
export class Sender {
  private readonly parts: SenderParts;
  /** The attempts whose outcome still counts. */
  private readonly attempts = new Map<Parcel, symbol>();

  constructor(parts: SenderParts) {
    this.parts = parts;
  }

  get inFlight(): Parcel[] {
    return [...this.attempts.keys()];
  }

  /** Never rejects. */
  async send(parcel: Parcel): Promise<void> {
    const { destination, transport, ledger, outages, pace, store, spool } = this.parts;
    const startedAt = performance.now();
    const attempt = Symbol();
    const isCurrent = (): boolean => this.attempts.get(parcel) === attempt;
    this.attempts.set(parcel, attempt);
    if (parcel.wasTried) ledger.counts.retried += parcel.count;
    parcel.wasTried = true;
    try {
      const batch = parcel.batch ?? (parcel.file && (await spool?.read(parcel.file)));
      if (!isCurrent()) return;
      if (batch?.count !== parcel.count) {
        ledger.dropped(parcel, 'damaged', parcel.count - (batch?.count ?? 0));
        store.replace(parcel, batch?.count ? [batch] : []);
        return;
      }
      const reply = await transport.post(destination.body(batch));
      if (isCurrent()) this.settle(parcel, batch, reply, startedAt);
    } catch (error) {
      if (!isCurrent()) return;
      const { kind, message } = error as SendFailure;
      pace.failed(startedAt);
      store.putBack(parcel);
      outages.failed(kind, kind ? message : `${toText(error)}.`);
    } finally {
      if (isCurrent()) this.attempts.delete(parcel);
    }
  }

  /** Gives up on all replies. Their parcels count as not sent. */
  abandon(): void {
    const { transport, store } = this.parts;
    for (const parcel of this.attempts.keys()) store.putBack(parcel);
    this.attempts.clear();
    transport.disconnect();
  }

  private settle(parcel: Parcel, batch: Batch, reply: Reply, startedAt: number): void {
    const { destination, diagnostics, ledger, outages, pace, store } = this.parts;
    if (reply.status === PAYLOAD_TOO_LARGE) {
      if (batch.count === 1) ledger.dropped(parcel, 'too-large');
      const halves = batch.count === 1 ? [] : batch.partition((index) => index < batch.count / 2);
      store.replace(parcel, halves);
      return;
    }
    const { retry, rejected, problem } = destination.judge(reply, batch);
    const again = new Set(retry === 'all' ? batch.ends.keys() : retry);
    const taken = batch.count - again.size - rejected;
    // A 400, or a refusal inside a success, is about these items and not about the destination.
    const isOutage = taken === 0 && (again.size > 0 || reply.status > BAD_REQUEST);
    if (problem && isOutage) outages.failed(String(reply.status), problem);
    else if (problem) diagnostics.warn(`${destination.url}:${reply.status}`, problem);
    if (taken > 0) outages.succeeded();
    if (again.size < batch.count) pace.progressed();
    if (again.size > 0) pace.failed(startedAt, reply);
    if (again.size === batch.count) {
      store.putBack(parcel);
      return;
    }
    ledger.dropped(parcel, 'rejected', rejected);
    ledger.sent(parcel, taken);
    store.replace(parcel, again.size > 0 ? [batch.filter((index) => again.has(index))] : []);
    this.parts.recycle(batch);
  }
}
