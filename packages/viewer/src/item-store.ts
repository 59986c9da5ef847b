import type { Status } from './api.ts';
import type { Entry } from './envelopes/entry.ts';
import { MAX_ITEMS, MAX_STORED_CHARACTERS } from './limits.ts';

const sizeOf = ({ text, searchText }: Entry): number => text.length + searchText.length;

/** Keeps the newest items in memory in order of arrival, and evicts the oldest at the limits. */
export class ItemStore {
  private readonly byId = new Map<number, Entry>();
  private readonly byTrace = new Map<string, Entry[]>();
  private readonly roleCounts = new Map<string, number>();
  private received = 0;
  private evicted = 0;
  private flagged = 0;
  private characters = 0;

  constructor(private readonly maxCharacters = MAX_STORED_CHARACTERS) {}

  add(entry: Entry): void {
    const { item } = entry;
    item.id = ++this.received;
    this.byId.set(item.id, entry);
    if (item.traceId !== undefined) {
      const trace = this.byTrace.get(item.traceId);
      if (trace) trace.push(entry);
      else this.byTrace.set(item.traceId, [entry]);
    }
    this.count(entry, 1);
    while (this.byId.size > MAX_ITEMS || this.characters > this.maxCharacters) this.evictOldest();
  }

  clear(): void {
    for (const map of [this.byId, this.byTrace, this.roleCounts]) map.clear();
    this.evicted = this.flagged = this.characters = 0;
  }

  entry(id: number): Entry | undefined {
    return this.byId.get(id);
  }

  trace(traceId: string): readonly Entry[] | undefined {
    return this.byTrace.get(traceId);
  }

  traces(): Iterable<readonly Entry[]> {
    return this.byTrace.values();
  }

  select(matches: (entry: Entry) => boolean): Entry[] {
    const found: Entry[] = [];
    for (const entry of this.byId.values()) if (matches(entry)) found.push(entry);
    return found;
  }

  status(): Omit<Status, 'environmentLine'> {
    const { received, evicted, flagged } = this;
    return { received, kept: this.byId.size, evicted, flagged, roles: [...this.roleCounts.keys()] };
  }

  private evictOldest(): void {
    const entry = this.byId.get(this.received - this.byId.size + 1) as Entry;
    const { id, traceId } = entry.item;
    this.byId.delete(id);
    if (traceId !== undefined) {
      const trace = this.byTrace.get(traceId);
      trace?.shift();
      if (trace?.length === 0) this.byTrace.delete(traceId);
    }
    this.count(entry, -1);
    this.evicted++;
  }

  private count(entry: Entry, change: 1 | -1): void {
    const { role, flags } = entry.item;
    const count = (this.roleCounts.get(role) ?? 0) + change;
    if (count > 0) this.roleCounts.set(role, count);
    else this.roleCounts.delete(role);
    if (flags.length > 0) this.flagged += change;
    this.characters += change * sizeOf(entry);
  }
}
