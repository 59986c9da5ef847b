import { performance } from 'node:perf_hooks';
import { findingsOf, toCall } from '@reqsight/findings';
import {
  type DependencyItem,
  type Item,
  isOwnItemQueued,
  itemSize,
  notesOf,
  type RequestItem,
  type SaveMoment,
  startTimer,
  type Timer,
} from '@reqsight/telemetry';
import { type Block, itemBlock, operationBlock, partBlock } from './block.ts';
import { Printer, type PrinterOptions } from './printer.ts';

const TICK_MS = 250;
/** A stream or a long job shows what it has done this often. */
const MAX_HOLD_MS = 10_000;
/** An operation may hang after its error, which should not stay hidden for long. */
const MAX_ERROR_HOLD_MS = 2000;
const MAX_HELD_BYTES = 32 * 1024 * 1024;

/** A running operation, or the trace id and name of one that has ended. */
type Owner = { readonly ended?: boolean } | string;

interface Held {
  readonly items: Item[];
  bytes: number;
  dueAt: number;
}

const isCall = (item: Item): item is DependencyItem => item.kind === 'dependency';
const hasEnded = (owner: Owner): boolean =>
  typeof owner === 'string' || (owner.ended === true && !isOwnItemQueued(owner));

/** Holds each operation's items until it ends, so that they are printed together as one block. */
export class TerminalView {
  private readonly printer: Printer;
  private readonly held = new Map<Owner, Held>();
  private heldBytes = 0;
  /** How many calls of a running operation have been printed already. */
  private readonly printedCalls = new WeakMap<object, number>();
  private timer: Timer | undefined = undefined;

  constructor(private readonly options: PrinterOptions) {
    this.printer = new Printer(options);
  }

  /** The number of items that wait for their operation to end, or for the next summary. */
  get waiting(): number {
    const { summarisedItems } = this.printer;
    return [...this.held.values()].reduce((sum, { items }) => sum + items.length, summarisedItems);
  }

  add(item: Item): void {
    const notes = notesOf(item);
    const root = notes?.isLate ? undefined : notes?.root;
    const isLate = item.kind !== 'request' && item.traceId && item.operationName;
    if (notes?.root && notes.isRootItem) {
      this.printOperation(notes.root, item as RequestItem | DependencyItem);
    } else if (root || isLate) this.hold(root ?? `${item.traceId} ${item.operationName}`, item);
    else this.print(() => itemBlock(item, this.printer.screen), 1);
    this.scheduleTick();
  }

  /** Prints what has ended. If `isLast`, also prints running operations and the summary. */
  flush(isLast: boolean): void {
    for (const owner of this.held.keys()) {
      if (isLast || hasEnded(owner)) this.printPart(owner, 'unfinished');
    }
    if (isLast) this.printer.printSummary(true);
  }

  /** Prints all that waits, since the process may end without another chance. */
  save(moment: SaveMoment): void {
    if (moment !== 'exit' && this.waiting > 0) this.printer.breakLine();
    this.flush(true);
  }

  private hold(owner: Owner, item: Item): void {
    const bytes = itemSize(item);
    const now = performance.now();
    const held = this.held.get(owner) ?? { items: [], bytes: 0, dueAt: now + MAX_HOLD_MS };
    this.held.set(owner, held);
    held.items.push(item);
    held.bytes += bytes;
    this.heldBytes += bytes;
    if (item.kind === 'exception') held.dueAt = Math.min(held.dueAt, now + MAX_ERROR_HOLD_MS);
    if (this.heldBytes <= MAX_HELD_BYTES) return;
    for (const oldest of this.held.keys()) {
      if (this.heldBytes > MAX_HELD_BYTES / 2) this.printPart(oldest, 'still running');
    }
  }

  private take(owner: Owner): Item[] {
    const { items = [], bytes = 0 } = this.held.get(owner) ?? {};
    this.held.delete(owner);
    this.heldBytes -= bytes;
    return items;
  }

  private printOperation(root: object, own: RequestItem | DependencyItem): void {
    const items = this.take(root);
    this.print(() => {
      const calls = items.filter(isCall).map(toCall);
      const findings = findingsOf(own, calls, this.printedCalls.get(root));
      return operationBlock({ own, items, findings }, this.printer.screen);
    }, items.length + 1);
  }

  private printPart(owner: Owner, whileRunning: string): void {
    const items = this.take(owner);
    let note = 'after it ended';
    if (typeof owner === 'object') {
      // An operation that has ended with no item was dropped by a hook, or its host records it.
      note = owner.ended ? 'ended' : whileRunning;
      const before = this.printedCalls.get(owner) ?? 0;
      this.printedCalls.set(owner, before + items.filter(isCall).length);
    }
    const name = items.at(-1)?.operationName ?? '';
    this.print(() => partBlock({ name, note }, items, this.printer.screen), items.length);
  }

  /** A hook may have left anything in an item, and this also runs in a timer and at exit. */
  private print(createBlock: () => Block, itemCount: number): void {
    try {
      this.printer.print(createBlock(), itemCount);
    } catch (error) {
      this.options.onInvalid(error, itemCount);
    }
  }

  private scheduleTick(): void {
    if (this.held.size === 0 && !this.printer.isSummarising) return;
    this.timer ??= startTimer(() => {
      this.timer = undefined;
      const now = performance.now();
      for (const [owner, { dueAt }] of this.held) {
        if (hasEnded(owner) || now >= dueAt) this.printPart(owner, 'still running');
      }
      this.printer.printSummary(false);
      this.scheduleTick();
    }, TICK_MS);
  }
}
