import { type Diagnostics, startInterval } from '@reqsight/telemetry';
import { BatchBuilder } from '../batching/batch-builder.ts';
import type { Destination, Reply, SendResult } from '../destination.ts';
import { Transport } from '../http/transport.ts';
import type { DeliverySettings } from '../options.ts';

/** One encoded test item and its destination, for `reqsight doctor`. */
export interface Probe {
  readonly destination: Destination;
  readonly record: string | Uint8Array;
  readonly preamble?: Buffer;
}

/** Sends once, with no retry and no spool. Rejects with a `SendFailure` if no reply came. */
export async function sendProbe(
  { destination, record, preamble }: Probe,
  settings: DeliverySettings,
  diagnostics: Diagnostics,
): Promise<{ reply: Reply; result: SendResult }> {
  const builder = new BatchBuilder(1, settings.maxBatchBytes);
  if (preamble) builder.preamble = preamble;
  builder.add(record, false);
  const batch = builder.seal();
  const transport = new Transport(destination, settings, diagnostics);
  // A transport never keeps the process alive.
  const keepAlive = startInterval(() => {}, settings.sendTimeoutMs).ref();
  try {
    const reply = await transport.post(destination.body(batch));
    return { reply, result: destination.readResult(reply, batch) };
  } finally {
    keepAlive.close();
    transport.disconnect();
  }
}
