import { itemSize } from './item-size.ts';
import type { Item } from './items.ts';
import type { LiveOperation } from './live-operation.ts';
import { startTimer, type Timer } from './timers.ts';

const MAX_ITEMS_PER_OPERATION = 100;
const MAX_ITEMS = 10_000;
const MAX_BYTES = 16 * 1024 * 1024;
const MAX_WAIT_MS = 1000;

type Waiting = [item: Item, operation: LiveOperation, bytes: number];
type Pass = (item: Item, operation: LiveOperation) => void;

/**
 * Keeps a request's children until it ends. They carry its name, and a middleware can log or call
 * out before the route that gives the name has matched.
 */
export class WaitingRoom {
  size = 0;
  private bytes = 0;
  private readonly byRoot = new Map<LiveOperation, Waiting[]>();
  private readonly pass: Pass;
  private timer: Timer | undefined;

  constructor(pass: Pass) {
    this.pass = pass;
  }

  add(item: Item, operation: LiveOperation): void {
    const { root } = operation;
    const waiting = this.byRoot.get(root) ?? [];
    if (waiting.length === 0) this.byRoot.set(root, waiting);
    const bytes = itemSize(item);
    waiting.push([item, operation, bytes]);
    this.size++;
    this.bytes += bytes;
    const isFull = this.size >= MAX_ITEMS || this.bytes >= MAX_BYTES;
    if (isFull || waiting.length >= MAX_ITEMS_PER_OPERATION) this.release(root);
    this.timer ??= startTimer(() => this.releaseNamed(), MAX_WAIT_MS);
  }

  release(root: LiveOperation): void {
    const waiting = this.size === 0 ? undefined : this.byRoot.get(root);
    if (waiting === undefined) return;
    this.byRoot.delete(root);
    this.size -= waiting.length;
    for (const [item, operation, bytes] of waiting) {
      this.bytes -= bytes;
      this.pass(item, operation);
    }
  }

  releaseAll(): void {
    this.timer?.close();
    this.timer = undefined;
    for (const root of [...this.byRoot.keys()]) this.release(root);
  }

  /** So that a long download or an event stream does not hold its items back. */
  private releaseNamed(): void {
    for (const root of [...this.byRoot.keys()]) if (root.isNamed) this.release(root);
    if (this.size > 0) this.timer?.refresh();
    else this.timer = undefined;
  }
}
