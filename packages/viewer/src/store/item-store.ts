import type { Status } from '../api.ts';
import type { Entry } from '../envelopes/entry.ts';
import { MAX_ITEMS, MAX_STORED_CHARACTERS } from '../limits.ts';
import { EntryPacker, type StoredEntry } from './stored-entry.ts';
import { BlockReader } from './text-block.ts';

type Trace = readonly StoredEntry[];

const sizeOf = ({ textLength, words, pairs }: StoredEntry): number =>
  textLength + words.length + pairs.length;

/** Keeps the newest items in memory in order of arrival, and evicts the oldest at the limits. */
export class ItemStore {
  /** An item's place is its id, modulo the length. */
  private readonly ring = new Array<StoredEntry | undefined>(MAX_ITEMS);
  private readonly byTrace = new Map<string, StoredEntry[]>();
  private readonly evictedCounts = new WeakMap<Trace, number>();
  private readonly watchers: ((trace: Trace) => void)[] = [];
  private readonly reader = new BlockReader();
  private packer = new EntryPacker();
  private kept = 0;
  private readonly roleCounts = new Map<string, number>();
  private received = 0;
  private evicted = 0;
  private flagged = 0;
  private characters = 0;

  constructor(private readonly maxCharacters = MAX_STORED_CHARACTERS) {}

  add(arrived: Entry): void {
    if (this.kept === MAX_ITEMS) this.evictOldest();
    const entry = this.packer.pack(arrived, ++this.received);
    const { item } = entry;
    this.ring[item.id % MAX_ITEMS] = entry;
    if (item.traceId !== undefined) {
      const known = this.byTrace.get(item.traceId);
      const trace = known ?? [entry];
      if (known) known.push(entry);
      else this.byTrace.set(item.traceId, trace);
      this.notify(trace);
    }
    this.count(entry, 1);
    while (this.characters > this.maxCharacters) this.evictOldest();
  }

  /** Calls `watcher` whenever a trace gains or loses an item. A trace that is gone is empty. */
  watchTraces(watcher: (trace: Trace) => void): void {
    this.watchers.push(watcher);
  }

  clear(): void {
    for (const trace of this.byTrace.values()) {
      trace.length = 0;
      this.notify(trace);
    }
    for (const map of [this.byTrace, this.roleCounts]) map.clear();
    this.ring.fill(undefined);
    this.packer = new EntryPacker();
    this.kept = this.evicted = this.flagged = this.characters = 0;
  }

  entry(id: number): Entry | undefined {
    const entry = this.ring[id % MAX_ITEMS];
    return entry?.item.id === id ? { ...entry, text: this.textOf(entry) } : undefined;
  }

  textOf({ block, textStart, textLength }: StoredEntry): string {
    return this.reader.read(block).slice(textStart, textStart + textLength);
  }

  /** How many items of a trace have been evicted. */
  evictedFrom(trace: Trace): number {
    return this.evictedCounts.get(trace) ?? 0;
  }

  trace(traceId: string): Trace | undefined {
    return this.byTrace.get(traceId);
  }

  traces(): Iterable<Trace> {
    return this.byTrace.values();
  }

  select(matches: (entry: StoredEntry) => boolean): StoredEntry[] {
    const found: StoredEntry[] = [];
    this.forEach((entry) => {
      if (matches(entry)) found.push(entry);
    });
    return found;
  }

  forEach(visit: (entry: StoredEntry) => void, isNewestFirst = false): void {
    const { ring, kept, oldestId, received } = this;
    for (let index = 0; index < kept; index++) {
      const id = isNewestFirst ? received - index : oldestId + index;
      visit(ring[id % MAX_ITEMS] as StoredEntry);
    }
  }

  status(): Omit<Status, 'environmentLine'> {
    const { received, kept, evicted, flagged } = this;
    return { received, kept, evicted, flagged, roles: [...this.roleCounts.keys()] };
  }

  private get oldestId(): number {
    return this.received - this.kept + 1;
  }

  private evictOldest(): void {
    const entry = this.ring[this.oldestId % MAX_ITEMS] as StoredEntry;
    const { id, traceId } = entry.item;
    this.ring[id % MAX_ITEMS] = undefined;
    if (traceId !== undefined) {
      const trace = this.byTrace.get(traceId) as StoredEntry[];
      trace.shift();
      if (trace.length === 0) this.byTrace.delete(traceId);
      else this.evictedCounts.set(trace, this.evictedFrom(trace) + 1);
      this.notify(trace);
    }
    this.count(entry, -1);
    this.evicted++;
  }

  private notify(trace: Trace): void {
    for (const watcher of this.watchers) watcher(trace);
  }

  private count(entry: StoredEntry, change: 1 | -1): void {
    const { role, flags } = entry.item;
    const count = (this.roleCounts.get(role) ?? 0) + change;
    if (count > 0) this.roleCounts.set(role, count);
    else this.roleCounts.delete(role);
    if (flags.length > 0) this.flagged += change;
    this.kept += change;
    this.characters += change * sizeOf(entry);
  }
}
