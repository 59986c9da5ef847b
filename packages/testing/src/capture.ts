import { type Finding, PipelineInspector } from '@reqsight/findings';
import { aClient, type Client, type RunningClient, runningClient } from '@reqsight/sdk';
import {
  aFunction,
  aNumber,
  applyDefaults,
  ITEM_KINDS,
  type Item,
  type ItemKind,
  oneOf,
  shape,
  startTimer,
} from '@reqsight/telemetry';
import { nPlusOneFailure, queryLimitFailure } from './assertions.ts';
import { createMemoryExporter } from './memory-exporter.ts';
import { type CapturedOperation, groupOperations, releaseRoot } from './operations.ts';

type ItemOf<Kind extends ItemKind> = Extract<Item, { kind: Kind }>;

/** Options for `captureTelemetry()`. */
export interface CaptureOptions {
  /** The client whose items are captured. @defaultValue the default client */
  client?: Client;
}

/** Options for `CapturedTelemetry.waitFor()`. */
export interface WaitOptions<Wanted extends Item = Item> {
  /** Returns true for the item to wait for. @defaultValue any item of the kind matches */
  where?: (item: Wanted) => boolean;
  /** How long to wait before rejecting, in milliseconds. @defaultValue 2000 */
  timeoutMs?: number;
}

/** The items that `captureTelemetry()` collects, with methods to read and wait for them. */
export interface CapturedTelemetry {
  /** Returns all the items captured so far, oldest first. */
  items(): Item[];
  /** Returns the items of one kind captured so far, oldest first. */
  items<Kind extends ItemKind>(kind: Kind): ItemOf<Kind>[];
  /**
   * Resolves with the first matching item, whether it is already captured or arrives later. After
   * the timeout, 2 seconds by default, it rejects with an error that lists the latest items.
   *
   * @example
   * const failed = await telemetry.waitFor('request', { where: (item) => !item.success });
   */
  waitFor<Kind extends ItemKind>(
    kind: Kind,
    options?: WaitOptions<ItemOf<Kind>>,
  ): Promise<ItemOf<Kind>>;
  /** Returns the findings of the operations captured so far, each with its operation's name. */
  findings(): (Finding & { readonly operationName: string | undefined })[];
  /**
   * Throws if a request or job captured so far has an N+1. The error shows the statement or URL,
   * and the line of the app that made the calls.
   *
   * @example
   * await fetch(`${url}/posts`);
   * telemetry.assertNoNPlusOne();
   */
  assertNoNPlusOne(): void;
  /**
   * Throws if a request or job captured so far has made more than `max` SQL or MongoDB queries.
   * Statements such as `BEGIN` and `SET` do not count. The error lists the queries.
   *
   * @example
   * await fetch(`${url}/posts`);
   * telemetry.assertMaxQueries(2);
   */
  assertMaxQueries(max: number): void;
  /** Discards the items captured so far. */
  clear(): void;
  /**
   * Stops capturing. Once its last capture stops, the client sends to its own outputs again. The
   * captured items stay readable.
   */
  stop(): void;
  /** Calls `stop()`, so that a `using` declaration ends the capture. */
  [Symbol.dispose](): void;
}

const MAX_LISTED = 20;
const checkOptions = shape<CaptureOptions>({ client: aClient });
const checkWaitOptions = shape<WaitOptions>({
  where: aFunction,
  timeoutMs: aNumber(0, 2 ** 31 - 1),
});
const checkKind = oneOf(...ITEM_KINDS);

/**
 * A suite and one of its tests may both capture, so a client's outputs are restored only when its
 * last capture stops.
 */
const capturesByClient = new WeakMap<RunningClient, Set<Capture>>();

function label(item: Item): string {
  if (item.kind === 'exception') return `exception ${JSON.stringify(item.exceptions[0]?.message)}`;
  return `${item.kind} ${JSON.stringify(item.kind === 'trace' ? item.message : item.name)}`;
}

/** The error's stack starts at the line of the test that called `assertion`. */
function failIf(message: string | undefined, assertion: (max: number) => void): void {
  if (message === undefined) return;
  const error = new Error(message);
  Error.captureStackTrace(error, assertion);
  throw error;
}

class Capture implements CapturedTelemetry {
  private readonly captures: Set<Capture>;
  private readonly waiters = new Set<(item: Item) => void>();
  /** The items as a destination would see them, with the client's defaults. */
  private captured: Item[] = [];
  /** The client's own objects for the requests and calls, to which their evidence is tied. */
  private spans: Item[] = [];

  constructor(private readonly client: RunningClient) {
    const captures = capturesByClient.get(client) ?? new Set();
    capturesByClient.set(client, captures);
    if (captures.size === 0) {
      client.findings.inspectorClass = PipelineInspector;
      client.overrideExporter(
        createMemoryExporter((item, defaults) => {
          const copy = applyDefaults(item, defaults);
          releaseRoot(item);
          for (const capture of captures) capture.receive(copy, item);
        }),
      );
    }
    this.captures = captures.add(this);
  }

  items(): Item[];
  items<Kind extends ItemKind>(kind: Kind): ItemOf<Kind>[];
  items(kind?: ItemKind): Item[] {
    if (kind !== undefined) checkKind(kind, 'the kind');
    return this.catchUp().filter((item) => kind === undefined || item.kind === kind);
  }

  waitFor<Kind extends ItemKind>(
    kind: Kind,
    options: WaitOptions<ItemOf<Kind>> = {},
  ): Promise<ItemOf<Kind>> {
    checkKind(kind, 'the kind');
    checkWaitOptions(options, 'options');
    const { where = () => true, timeoutMs = 2000 } = options;
    // Create the error now, so that its stack points at the test.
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

  findings(): ReturnType<CapturedTelemetry['findings']> {
    return this.operations().flatMap(({ name, findings }) =>
      findings().map((finding) => ({ ...finding, operationName: name })),
    );
  }

  assertNoNPlusOne(): void {
    failIf(nPlusOneFailure(this.operations()), this.assertNoNPlusOne);
  }

  assertMaxQueries(max: number): void {
    if (!Number.isInteger(max) || max < 0) {
      throw new TypeError('reqsight: assertMaxQueries() takes a whole number, 0 or more.');
    }
    failIf(queryLimitFailure(this.operations(), max), this.assertMaxQueries);
  }

  clear(): void {
    this.catchUp();
    this.captured = [];
    this.spans = [];
  }

  stop(): void {
    if (!this.captures.has(this)) return;
    // Remove this capture last, because the client exports its pending items before it switches.
    if (this.captures.size === 1) this.client.overrideExporter(undefined);
    this.captures.delete(this);
  }

  [Symbol.dispose](): void {
    this.stop();
  }

  /** A test expects an exception to be here at once, even while its source map is being read. */
  private catchUp(): Item[] {
    this.client.pipeline.frameQueue.releaseAll();
    return this.captured;
  }

  private operations(): CapturedOperation[] {
    // A test can have its response before the request has ended, and its calls wait for that.
    if (this.captures.has(this)) this.client.pipeline.releasePending();
    this.catchUp();
    return groupOperations(this.spans);
  }

  private receive(item: Item, original: Item): void {
    if (item.kind === 'request' || item.kind === 'dependency') this.spans.push(original);
    this.captured.push(item);
    for (const waiter of this.waiters) waiter(item);
  }

  private summary(): string {
    const latest = this.catchUp().slice(-MAX_LISTED).map(label);
    return latest.length === 0 ? 'Nothing was captured.' : `The latest: ${latest.join(', ')}.`;
  }
}

/**
 * Keeps a client's items in memory for a test to read, instead of sending them to its destinations.
 * Call `stop()` on the result to end the capture.
 *
 * @example
 * const telemetry = captureTelemetry();
 * getClient().trackEvent({ name: 'checkout' });
 * const event = await telemetry.waitFor('event');
 * assert.equal(event.name, 'checkout');
 * telemetry.stop();
 */
export function captureTelemetry(options: CaptureOptions = {}): CapturedTelemetry {
  checkOptions(options, 'options');
  return new Capture(runningClient(options.client));
}
