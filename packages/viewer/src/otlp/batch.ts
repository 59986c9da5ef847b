import type { Item, ItemDefaults } from '@reqsight/telemetry';
import { tooManyItems } from '../http-error.ts';
import { MAX_BATCH_ITEMS } from '../limits.ts';

/** The resource and scope that records came from. */
export interface Source {
  readonly defaults: ItemDefaults;
  /** A hash of the whole resource and the scope's name. */
  readonly id: string;
  readonly language: string | undefined;
}

export interface ReadItem {
  readonly item: Item;
  readonly source: Source;
  /** A stack trace that is shown as text. */
  readonly stack?: string | undefined;
  /** Set for a metric whose value depends on the earlier points of its series. */
  readonly series?: Series | undefined;
}

export interface Series {
  /** `totals` are shown as increases, and `changes` of an up-down counter as their total. */
  readonly holds: 'totals' | 'changes';
  readonly start: number | undefined;
}

/** Collects the items of one request, and counts the records that cannot be used. */
export class Batch {
  readonly items: ReadItem[] = [];
  readonly reasons = new Set<string>();
  rejected = 0;

  add(read: ReadItem): void {
    this.items.push(read);
    this.checkCount();
  }

  reject(reason: string): void {
    this.rejected++;
    this.reasons.add(reason);
    this.checkCount();
  }

  private checkCount(): void {
    if (this.items.length + this.rejected > MAX_BATCH_ITEMS) throw tooManyItems();
  }
}
