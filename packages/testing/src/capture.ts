import { aClient, type Client, type RunningClient, runningClient } from '@reqsight/sdk';
import {
  aFunction,
  aNumber,
  ITEM_KINDS,
  type Item,
  type ItemKind,
  oneOf,
  shape,
  startTimer,
} from '@reqsight/telemetry';
import { createMemoryExporter } from './memory-exporter.ts';

type ItemOf<Kind extends ItemKind> = Extract<Item, { kind: Kind }>;

export interface CaptureOptions {
  /** @defaultValue the default client */
  client?: Client;
}

export interface WaitOptions<Wanted extends Item = Item> {
  /** @defaultValue any item of the kind will do */
  where?: (item: Wanted) => boolean;
  /** @defaultValue 2000 */
  timeoutMs?: number;
}

export interface CapturedTelemetry {
  /** The items so far, oldest first: all of them, or those of one kind. */
  items(): Item[];
  items<Kind extends ItemKind>(kind: Kind): ItemOf<Kind>[];
  /** The first such item, past or future. Rejects with a list of what came instead. */
  waitFor<Kind extends ItemKind>(
    kind: Kind,
    options?: WaitOptions<ItemOf<Kind>>,
  ): Promise<ItemOf<Kind>>;
  /** Forgets the items so far. */
  clear(): void;
  /** Gives the client its own outputs back. The items stay readable. */
  stop(): void;
  [Symbol.dispose](): void;
}

const MAX_LISTED = 20;
const checkOptions = shape<CaptureOptions>({ client: aClient });
const checkWaitOptions = shape<WaitOptions>({
  where: aFunction,
  timeoutMs: aNumber(0, 2 ** 31 - 1),
});
const checkKind = oneOf(...ITEM_KINDS);

/** A suite and one of its tests may both capture, so a client is given back by the last to stop. */
const capturesByClient = new WeakMap<RunningClient, Set<Capture>>();

function label(item: Item): string {
  if (item.kind === 'exception') return `exception ${JSON.stringify(item.exceptions[0]?.message)}`;
  return `${item.kind} ${JSON.stringify(item.kind === 'trace' ? item.message : item.name)}`;
}

class Capture implements CapturedTelemetry {
  private readonly captures: Set<Capture>;
  private readonly waiters = new Set<(item: Item) => void>();
  private captured: Item[] = [];

  constructor(private readonly client: RunningClient) {
    const captures = capturesByClient.get(client) ?? new Set();
    capturesByClient.set(client, captures);
    if (captures.size === 0) {
      client.overrideExporter(
        createMemoryExporter((item) => {
          for (const capture of captures) capture.receive(item);
        }),
      );
    }
    this.captures = captures.add(this);
  }

  items(): Item[];
  items<Kind extends ItemKind>(kind: Kind): ItemOf<Kind>[];
  items(kind?: ItemKind): Item[] {
    if (kind !== undefined) checkKind(kind, 'the kind');
    return this.captured.filter((item) => kind === undefined || item.kind === kind);
  }

  waitFor<Kind extends ItemKind>(
    kind: Kind,
    options: WaitOptions<ItemOf<Kind>> = {},
  ): Promise<ItemOf<Kind>> {
    checkKind(kind, 'the kind');
    checkWaitOptions(options, 'options');
    const { where = () => true, timeoutMs = 2000 } = options;
    // Made now, so that its stack points at the test.
    const timeout = new Error();
    return new Promise((resolve, reject) => {
      const stopWaiting = (): void => {
        timer.close();
        this.waiters.delete(consider);
      };
      const consider = (item: Item): void => {
        try {
          if (item.kind !== kind || !where(item as ItemOf<Kind>)) return;
          resolve(item as ItemOf<Kind>);
        } catch (error) {
          reject(error);
        }
        stopWaiting();
      };
      const timer = startTimer(() => {
        stopWaiting();
        timeout.message = `reqsight: no such ${kind} came within ${timeoutMs} ms. ${this.summary()}`;
        reject(timeout);
      }, timeoutMs).ref();
      this.waiters.add(consider);
      for (const item of this.captured) if (this.waiters.has(consider)) consider(item);
    });
  }

  clear(): void {
    this.captured = [];
  }

  stop(): void {
    if (!this.captures.has(this)) return;
    // Still listed meanwhile, since the client hands over what it holds before it switches.
    if (this.captures.size === 1) this.client.overrideExporter(undefined);
    this.captures.delete(this);
  }

  [Symbol.dispose](): void {
    this.stop();
  }

  private receive(item: Item): void {
    this.captured.push(item);
    for (const waiter of this.waiters) waiter(item);
  }

  private summary(): string {
    const latest = this.captured.slice(-MAX_LISTED).map(label);
    return latest.length === 0 ? 'Nothing was captured.' : `The latest: ${latest.join(', ')}.`;
  }
}

/** Keeps a client's items in memory, and from its destinations, until `stop()`. */
export function captureTelemetry(options: CaptureOptions = {}): CapturedTelemetry {
  checkOptions(options, 'options');
  return new Capture(runningClient(options.client));
}
