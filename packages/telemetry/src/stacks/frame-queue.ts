import { performance } from 'node:perf_hooks';
import type { ExceptionItem, Item, StackFrame } from '../items/items.ts';
import { itemSize } from '../items/size.ts';
import type { ItemDefaults } from '../pipeline/exporter.ts';
import { startTimer, type Timer } from '../runtime/timers.ts';
import { runUntracked } from '../runtime/untracked.ts';
import { type LookupOptions, lookUpFrames } from './frame-lookup.ts';
import { runAsync, runIfCached, runSync, type Steps } from './steps.ts';

const MAX_ITEMS = 2000;
const MAX_BYTES = 8 * 1024 * 1024;
const FRAME_BYTES = 400;
const MAX_WAIT_MS = 5000;

/** Changes an item once its files are read. */
type Lookup = () => Steps<() => void>;

interface Entry {
  readonly leave: () => void;
  readonly bytes: number;
  readonly deadline: number;
  lookup: Lookup | undefined;
}

function* lookUpException(item: ExceptionItem, options: LookupOptions): Steps<() => void> {
  const stacks: StackFrame[][] = [];
  for (const { frames } of item.exceptions) stacks.push(yield* lookUpFrames(frames, options));
  return () => {
    item.exceptions = item.exceptions.map((each, at) => ({ ...each, frames: stacks[at] ?? [] }));
  };
}

/**
 * Holds an exception while the files that its frames name are read. Later items wait behind it, so
 * that outputs get items in the order in which they were made.
 */
export class FrameQueue {
  /** Set as the process exits, when no further read would complete. */
  isExiting = false;
  private entries: Entry[] = [];
  private bytes = 0;
  private isReading = false;
  private timer: Timer | undefined = undefined;
  private readonly listeners = new Set<() => void>();

  constructor(
    private readonly send: (item: Item, defaults: ItemDefaults) => void,
    private readonly options: () => LookupOptions,
  ) {}

  get size(): number {
    return this.entries.length;
  }

  add(item: Item, defaults: ItemDefaults): void {
    const lookup =
      item.kind === 'exception' ? () => lookUpException(item, this.options()) : undefined;
    this.enqueue(
      lookup,
      () => this.send(item, defaults),
      () => itemSize(item),
    );
  }

  /**
   * Gives `receive` the mapped frames of a stack that is no exception's, such as a call site's. It
   * runs once, before any later item is exported, and at once if the frames are cached.
   */
  mapFrames(frames: StackFrame[], receive: (mapped: StackFrame[]) => void): void {
    const options = { ...this.options(), sourceLines: false };
    let mapped = frames;
    function* lookup(): ReturnType<Lookup> {
      const found = yield* lookUpFrames(frames, options);
      return () => {
        mapped = found;
      };
    }
    this.enqueue(
      lookup,
      () => receive(mapped),
      () => frames.length * FRAME_BYTES,
    );
  }

  /** Resolves when the items that wait now have left. After `timeoutMs` they leave as they are. */
  settle(timeoutMs: number): Promise<void> {
    const mine = [...this.entries];
    return new Promise((resolve) => {
      const timer = startTimer(() => this.giveUp(mine), timeoutMs).ref();
      const check = (): void => {
        if (this.entries.includes(mine.at(-1) as Entry)) return;
        timer.close();
        this.listeners.delete(check);
        resolve();
      };
      this.listeners.add(check);
      check();
    });
  }

  /** Reads the files at once and sends every item, for a caller that cannot wait. */
  releaseAll(): void {
    for (const entry of this.entries) entry.lookup = this.tryLookup(entry.lookup, runSync);
    this.advance();
  }

  private enqueue(wanted: Lookup | undefined, leave: () => void, sizeOf: () => number): void {
    const lookup = this.tryLookup(wanted, this.isExiting ? runSync : runIfCached);
    const bytes = lookup || this.size > 0 ? sizeOf() : undefined;
    // A full queue costs new items their order or their mapping, and nothing else.
    if (bytes === undefined || this.size >= MAX_ITEMS || this.bytes + bytes > MAX_BYTES) {
      leave();
      return;
    }
    this.entries.push({ leave, bytes, lookup, deadline: performance.now() + MAX_WAIT_MS });
    this.bytes += bytes;
    this.advance();
  }

  /** Returns the lookup if it has yet to be done. */
  private tryLookup(lookup: Lookup | undefined, run: typeof runIfCached): Lookup | undefined {
    try {
      const apply = lookup && run(lookup());
      if (apply === undefined) return lookup;
      apply();
    } catch (error) {
      this.report(error);
    }
    return undefined;
  }

  /** Sends the items at the front that are ready, and starts reading for the first that is not. */
  private advance(): void {
    for (let entry = this.entries[0]; entry; entry = this.entries[0]) {
      if (entry.lookup && this.isReading) break;
      entry.lookup = this.tryLookup(entry.lookup, runIfCached);
      if (entry.lookup) {
        this.read(entry, entry.lookup);
        break;
      }
      this.entries.shift();
      this.bytes -= entry.bytes;
      entry.leave();
    }
    this.watchDeadline();
    for (const listener of this.listeners) listener();
  }

  private read(entry: Entry, lookup: Lookup): void {
    this.isReading = true;
    runUntracked(async () => {
      try {
        const apply = await runAsync(lookup());
        // The item may have left meanwhile, and must not be changed then.
        if (entry.lookup) apply();
      } catch (error) {
        this.report(error);
      }
      entry.lookup = undefined;
      this.isReading = false;
      this.advance();
    });
  }

  /** A disk that hangs, or a busy thread pool, must not hold items back for long. */
  private watchDeadline(): void {
    const [first] = this.entries;
    if (first === undefined) {
      this.timer?.close();
      this.timer = undefined;
      return;
    }
    this.timer ??= startTimer(
      () => {
        this.timer = undefined;
        this.giveUp(this.entries.filter(({ deadline }) => deadline <= performance.now()));
      },
      Math.max(1, first.deadline - performance.now()),
    );
  }

  private giveUp(entries: readonly Entry[]): void {
    for (const entry of entries) entry.lookup = undefined;
    this.advance();
  }

  private report(error: unknown): void {
    this.options().diagnostics.threw('Mapping a stack', error, 'It is sent as it was thrown.');
  }
}
