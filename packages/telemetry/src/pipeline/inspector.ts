// The `findings` package implements these. It is loaded only in development, or with its option.
import type { DependencyItem, Item } from '../items/items.ts';
import type { ItemContext, ItemOwner } from './item-context.ts';

/** Takes what a driver knows about one call. Its methods never throw. */
export interface CallProbe {
  /** A call counts as running from its start until it is recorded, unless this says otherwise. */
  setRunning(isRunning: boolean): void;
  /** Takes a statement, command or URL with its values, of which only a hash is kept. */
  noteInput(input: unknown, values?: unknown): void;
  /** Returns the promise to give to the app, through which the line that awaits it may be found. */
  follow(result: PromiseLike<unknown>): PromiseLike<unknown>;
  noteCursor(): void;
  /** The call has waited until now for a full pool. A bare checkout gets no item of its own. */
  notePoolWait(isBareCheckout: boolean): void;
}

/** Gathers the evidence for findings. */
export interface Inspector {
  startOperation(): void;
  startCall(item: DependencyItem, context: ItemContext | undefined): CallProbe | undefined;
  /** Sees an item as it is recorded, before masking and the hooks. */
  beforeHooks(item: Item, operation: ItemOwner | undefined): void;
  afterHooks(item: Item): void;
  stop(): void;
}
