import { performance } from 'node:perf_hooks';
import {
  type DependencyItem,
  type Item,
  itemSize,
  notesOf,
  type RequestItem,
} from '@reqsight/telemetry';
import type { Finding } from '../types.ts';
import { findingsOf, toCall } from './item-evidence.ts';

export const MAX_ITEMS_PER_OPERATION = 2000;
/** Beyond that limit there is still room for this many exceptions, which tend to come last. */
const MAX_LATE_EXCEPTIONS = 20;
const MAX_BYTES = 16 * 1024 * 1024;

/** A request or job, with all that it caused before it ended. */
export interface FinishedOperation {
  readonly item: RequestItem | DependencyItem;
  /** Its calls, steps, logs, exceptions and other items, in the order in which they ended. */
  readonly children: readonly Item[];
  /** How many more children there were than could be kept. */
  readonly leftOut: number;
  /** Costliest first. They are worked out when this is first read. */
  readonly findings: readonly Finding[];
}

export interface OperationListener {
  onOperation(operation: FinishedOperation): void;
  /** Gets each item that is outside any operation, came after its end, or was released. */
  onItem(item: Item): void;
}

interface OpenOperation {
  readonly since: number;
  children: Item[];
  bytes: number;
  leftOut: number;
  callsLeftOut: number;
}

/**
 * Groups the items that an output gets in development into finished operations, in bounded memory.
 * Items may be added later than they were exported, so an output can load this lazily.
 */
export class OperationCollector {
  private readonly open = new Map<object, OpenOperation>();
  /** How many calls of an operation were released before it ended. */
  private readonly releasedCalls = new WeakMap<object, number>();
  private bytes = 0;

  constructor(private readonly listener: OperationListener) {}

  /** Takes the very object that the output was given, not a copy. */
  add(item: Item): void {
    const notes = notesOf(item);
    if (!notes?.root || (notes.isLate && !notes.isRootItem)) this.listener.onItem(item);
    else if (notes.isRootItem) this.finish(notes.root, item as RequestItem | DependencyItem);
    else this.hold(notes.root, item);
  }

  /**
   * Passes to `onItem` the items of operations that have been held for `minAgeMs`. Such an
   * operation is a long one, or a hook has dropped its own item.
   */
  release(minAgeMs = 0): void {
    const now = performance.now();
    for (const [root, { since }] of this.open) if (now - since >= minAgeMs) this.releaseOne(root);
  }

  private hold(root: object, item: Item): void {
    let open = this.open.get(root);
    if (open === undefined) {
      open = { since: performance.now(), children: [], bytes: 0, leftOut: 0, callsLeftOut: 0 };
      this.open.set(root, open);
    }
    const room = MAX_ITEMS_PER_OPERATION + (item.kind === 'exception' ? MAX_LATE_EXCEPTIONS : 0);
    if (open.children.length >= room) {
      open.leftOut++;
      if (item.kind === 'dependency') open.callsLeftOut++;
      return;
    }
    const bytes = itemSize(item);
    open.children.push(item);
    open.bytes += bytes;
    this.bytes += bytes;
    if (this.bytes <= MAX_BYTES) return;
    for (const oldest of this.open.keys()) {
      this.releaseOne(oldest);
      if (this.bytes <= MAX_BYTES / 2) break;
    }
  }

  private take(root: object): Omit<OpenOperation, 'since' | 'bytes'> {
    const { children = [], bytes = 0, leftOut = 0, callsLeftOut = 0 } = this.open.get(root) ?? {};
    this.open.delete(root);
    this.bytes -= bytes;
    return { children, leftOut, callsLeftOut: callsLeftOut + (this.releasedCalls.get(root) ?? 0) };
  }

  private releaseOne(root: object): void {
    const { children, callsLeftOut } = this.take(root);
    this.releasedCalls.set(root, callsLeftOut + children.filter(isCall).length);
    for (const child of children) this.listener.onItem(child);
  }

  private finish(root: object, item: RequestItem | DependencyItem): void {
    const { children, leftOut, callsLeftOut } = this.take(root);
    let findings: Finding[] | undefined;
    this.listener.onOperation({
      item,
      children,
      leftOut,
      get findings() {
        findings ??= findingsOf(item, children.filter(isCall).map(toCall), callsLeftOut);
        return findings;
      },
    });
  }
}

const isCall = (item: Item): item is DependencyItem => item.kind === 'dependency';
