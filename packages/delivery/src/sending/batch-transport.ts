import type { Diagnostics } from '@reqsight/telemetry';
import type { Batch } from '../batching/batch.ts';
import type { Destination, DestinationIdentity, Reply, SendResult } from '../destination.ts';
import { Transport } from '../http/transport.ts';
import type { DeliverySettings } from '../options.ts';

const PAYLOAD_TOO_LARGE = 413;

export interface SendOutcome extends SendResult {
  /** The server's reply, if the batch went over HTTP. */
  readonly reply?: Reply;
  /** The least time before the next send, for a destination that has no `Retry-After` header. */
  readonly retryAfterMs?: number;
}

/** Takes batches to a destination, over HTTP or through the app's own exporter. */
export interface BatchTransport {
  /** Makes one attempt. Rejects with a `SendFailure` if there was no answer. */
  send(batch: Batch): Promise<SendOutcome | 'too-large'>;
  /** Aborts all sends in progress. */
  disconnect(): void;
}

/** A destination that is reached over HTTP, or else brings its own transport. */
export type AnyDestination = Destination | (DestinationIdentity & { transport: BatchTransport });

export function transportFor(
  destination: AnyDestination,
  settings: DeliverySettings,
  diagnostics: Diagnostics,
): BatchTransport {
  if ('transport' in destination) return destination.transport;
  const http = new Transport(destination, settings, diagnostics);
  return {
    async send(batch) {
      const reply = await http.post(destination.body(batch));
      if (reply.status === PAYLOAD_TOO_LARGE) return 'too-large';
      return { ...destination.readResult(reply, batch), reply };
    },
    disconnect: () => http.disconnect(),
  };
}
