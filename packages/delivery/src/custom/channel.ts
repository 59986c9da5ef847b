import {
  applyDefaults,
  type Diagnostics,
  type Item,
  readField,
  suppressTracing,
  toText,
} from '@reqsight/telemetry';
import type { Batch } from '../batching/batch.ts';
import { Channel } from '../channel.ts';
import { SendFailure } from '../http/failure.ts';
import type { DeliverySettings } from '../options.ts';
import type { BatchTransport, SendOutcome } from '../sending/batch-transport.ts';
import { startTimeout } from '../sending/timeout.ts';
import type { Exporter, ExportResult } from './exporter.ts';

const TIMEOUT_STEPS = 10;

function decodeItems({ bytes, ends }: Batch): Item[] {
  return Array.from(ends, (end, at) => JSON.parse(bytes.toString('utf8', ends[at - 1] ?? 0, end)));
}

/** Throws if the result does not say which items were delivered, so that none is lost. */
function readResult(result: unknown, items: readonly Item[], name: string): SendOutcome {
  const { retry, rejected, retryAfterMs, ok, status }: ExportResult & Partial<Response> =
    Object(result);
  // An exporter may be as short as `(items) => fetch(…)`, which resolves even for an error status.
  if (ok === false)
    throw new SendFailure('result', `export() returned the status ${toText(status)}.`);
  const wanted = new Set(retry);
  const indexes = items.flatMap((item, index) => (wanted.has(item) ? index : []));
  const refused = rejected ?? 0;
  const isCount =
    Number.isInteger(refused) && refused >= 0 && refused + wanted.size <= items.length;
  if (indexes.length < wanted.size || !isCount) {
    const fix =
      'Put only objects that it was given in retry, and a count of the others in rejected.';
    throw new SendFailure(
      'result',
      `export() returned a result that does not fit its items. ${fix}`,
    );
  }
  const hasProblem = refused > 0 || wanted.size === items.length;
  const problem = `The exporter "${name}" ${refused > 0 ? 'rejected items, which were dropped' : 'asked for a retry'}.`;
  return {
    retry: indexes,
    rejected: refused,
    retryAfterMs: Number(retryAfterMs) || 0,
    problem: hasProblem ? problem : undefined,
  };
}

function describeError(error: unknown): string {
  // The message of a failed fetch() says nothing without its cause.
  const cause = readField(Object(error), 'cause');
  const text = cause ? `${toText(error)} (${toText(cause)})` : toText(error);
  return `export() threw ${JSON.stringify(text)}.`;
}

/** Hands batches to the app's exporter, and stops waiting for one that takes too long. */
class ExporterTransport implements BatchTransport {
  private readonly sends = new Set<AbortController>();

  constructor(
    private readonly exporter: Exporter,
    private readonly timeoutMs: number,
  ) {}

  async send(batch: Batch): Promise<SendOutcome> {
    const send = new AbortController();
    const { signal } = send;
    const message = `export() did not finish within ${this.timeoutMs} ms. Check its destination, or raise delivery.sendTimeoutMs.`;
    const giveUp = (): void => send.abort(new SendFailure('timeout', message));
    const cancelTimeout = startTimeout(giveUp, this.timeoutMs, { steps: TIMEOUT_STEPS });
    this.sends.add(send);
    try {
      return await new Promise((resolve, reject) => {
        signal.addEventListener('abort', () => reject(signal.reason));
        this.call(batch, signal).then(resolve, reject);
      });
    } catch (error) {
      throw error instanceof SendFailure ? error : new SendFailure('threw', describeError(error));
    } finally {
      cancelTimeout();
      this.sends.delete(send);
    }
  }

  disconnect(): void {
    for (const send of this.sends) send.abort();
  }

  private async call(batch: Batch, signal: AbortSignal): Promise<SendOutcome> {
    // The track call that filled the batch returns before the exporter runs.
    await Promise.resolve();
    signal.throwIfAborted();
    const { exporter } = this;
    const items = decodeItems(batch);
    const result = await suppressTracing(() => exporter.export([...items], { signal }));
    return readResult(result, items, exporter.name);
  }
}

/** Items wait as JSON, so that they can be spooled and no exporter can change another's items. */
export function createExporterChannel(
  exporter: Exporter,
  roleName: string,
  settings: DeliverySettings,
  diagnostics: Diagnostics,
): Channel {
  const { name, spoolKey = roleName } = exporter;
  const destination = {
    name,
    label: `to the exporter "${name}"`,
    account: `${name}\n${spoolKey}`,
    transport: new ExporterTransport(exporter, settings.sendTimeoutMs),
  };
  return new Channel(destination, settings, diagnostics, (item, defaults) =>
    JSON.stringify(applyDefaults(item, defaults)),
  );
}
